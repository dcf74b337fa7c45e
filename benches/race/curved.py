"""Families on sets that are no polyhedra. F is a gradient in each, so that Clarabel or FISTA applies."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from cases import Balls, Case, Cones, Semidefinite, affine
from families import differences, grid, laplacian


def many_balls(side: int) -> Case:
    """The dual of total-variation denoising, with a disc for each pixel."""
    rng, (_, (x, y)), cells = np.random.default_rng(16), grid(side), (side + 1) ** 2
    image = ((x - 0.5) ** 2 + (y - 0.5) ** 2 < 0.1) + 0.1 * rng.standard_normal(side**2)
    G = sp.vstack(differences(side)).tocsr()[np.arange(2 * cells).reshape(2, cells).T.ravel()]
    return replace(affine((G @ G.T).tocsr(), -G @ image / 0.1, Balls(cells, 2)), data={"lipschitz": 8.0})


def psd_cone(side: int) -> Case:
    """The nearest positive semidefinite matrix, in a norm with weights from 0.01 to 1."""
    rng = np.random.default_rng(18)
    target, exponents = (
        (X + X.T).ravel() / 2 for X in (rng.standard_normal((side, side)), rng.uniform(-2, 0, (side, side)))
    )
    weight = 10**exponents
    return Case(
        lambda x: weight * (x - target), Semidefinite(side), np.zeros(side**2), data={"lipschitz": 1.0}
    )


def friction(side: int) -> Case:
    """A wall of grains with unequal masses, shaken under gravity, in Anitescu's convex form. Each contact has a Coulomb cone."""
    rng, (dx, dy) = np.random.default_rng(19), differences(side)
    pairs = sp.vstack([dx, dy]).tocsr()
    upright = np.arange(pairs.shape[0]) >= dx.shape[0]
    pairs, upright = pairs[pairs.getnnz(axis=1) > 0], upright[pairs.getnnz(axis=1) > 0]
    normals = np.c_[~upright, upright, 0 * upright] + 0.2 * rng.standard_normal((len(upright), 3))
    frames = np.linalg.qr(
        np.concatenate([normals[:, :, None], rng.standard_normal((len(upright), 3, 2))], axis=2)
    )[0]
    frames *= np.sign(np.einsum("ki,ki->k", frames[:, :, 0], normals))[:, None, None]
    J = sp.block_diag(list(frames.transpose(0, 2, 1))) @ sp.kron(pairs, sp.eye(3))
    masses, speeds = (
        np.repeat(10 ** rng.uniform(-1, 1, side**2), 3),
        0.3 * rng.standard_normal((side**2, 3)) - [0, 1, 0],
    )
    gaps = np.c_[0.1 * rng.random(len(upright)), np.zeros((len(upright), 2))].ravel()
    return affine(
        (J @ sp.diags(1 / masses) @ J.T).tocsr(), J @ speeds.ravel() + gaps, Cones(len(upright), 3, 0.4)
    )


def cone_field(side: int) -> Case:
    """A harmonic field of four components under a smooth load, which must lie in a cone at each node."""
    h, (x, y) = grid(side)
    load = np.c_[np.cos(5 * x) + 0.3, 3 * np.sin(7 * y), 4 * np.sin(6 * (x + y)) * x, np.cos(9 * x * y)]
    return affine(
        sp.kron(laplacian(side), sp.eye(4), "csr"), -50 * h * h * load.ravel(), Cones(side**2, 4, 1.0)
    )


# For each name: the family, the size to race at, and its peers.
CURVED: dict[str, tuple[Callable[[int], Case], int, list[str]]] = {
    "many_balls": (many_balls, 100, ["clarabel", "fista"]),
    "psd_cone": (psd_cone, 100, ["fista"]),
    "friction": (friction, 50, ["clarabel", "fista"]),
    "cone_field": (cone_field, 70, ["clarabel", "fista"]),
}
