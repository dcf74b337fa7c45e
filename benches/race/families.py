"""Standard families of large variational inequalities, each a function of a size. All data are seeded."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse as sp
from cases import Array, Box, Case, Matrix, Rows, Simplices, affine

Family = Callable[[int], Case]

# For each name: the family, the size to race at, and the best peer in peers.py.
FAMILIES: dict[str, tuple[Family, int, str]] = {}


def family(size: int, peer: str) -> Callable[[Family], Family]:
    def register(build: Family) -> Family:
        FAMILIES[build.__name__] = (build, size, peer)
        return build

    return register


def _random_sparse(rng: np.random.Generator, rows: int, columns: int, per_row: int) -> Matrix:
    values = rng.standard_normal(rows * per_row)
    where = np.repeat(np.arange(rows), per_row), rng.integers(columns, size=rows * per_row)
    return sp.csr_matrix((values, where), shape=(rows, columns))


def grid(side: int, dimension: int = 2) -> tuple[float, list[Array]]:
    h = 1 / (side + 1)
    axes = np.meshgrid(*[h * np.arange(1, side + 1)] * dimension, indexing="ij")
    return h, [axis.ravel() for axis in axes]


def laplacian(side: int, dimension: int = 2) -> Matrix:
    """Times h^2, with zero on the boundary."""
    line = total = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    for _ in range(dimension - 1):
        total = sp.kronsum(total, line)
    return total.tocsr()


def differences(side: int) -> tuple[Matrix, Matrix]:
    """Forward differences in x and y on the (side + 1)^2 cells, with zero on the boundary."""
    d = sp.eye(side + 1, side) - sp.eye(side + 1, side, k=-1)
    e = sp.eye(side + 1, side, k=-1)
    return sp.kron(d, e).tocsr(), sp.kron(e, d).tocsr()


@family(500, "petsc_sequenced")
def obstacle_2d(side: int) -> Case:
    """MCPLIB's obstacle."""
    h, (x, y) = grid(side)
    s = np.sin(9.2 * x) * np.sin(9.3 * y)
    return affine(laplacian(side), np.full(side**2, -h * h), Box(s**3, s**2 + 0.2))


@family(47, "petsc_icc")
def obstacle_3d(side: int) -> Case:
    h, axes = grid(side, 3)
    lower = 0.3 - 4 * sum((axis - 0.5) ** 2 for axis in axes)
    return affine(laplacian(side, 3), np.full(side**3, h * h), Box(lower))


@family(160, "petsc_sequenced_cholesky")
def plate(side: int) -> Case:
    """A simply supported plate pressed onto a bump: biharmonic, in the scaling of finite elements."""
    h, (x, y) = grid(side)
    L, lower = laplacian(side), 0.05 - (x - 0.5) ** 2 - (y - 0.5) ** 2
    return affine((L @ L / h**2).tocsr(), np.full(side**2, 100 * h * h), Box(lower))


@family(316, "piqp")
def high_contrast(side: int) -> Case:
    """An obstacle with conductivities 1 and 1e4 on a random 16 x 16 board."""
    h, (x, y) = grid(side)
    cell = np.arange(side + 1) * 16 // (side + 1)
    K = sp.diags(
        np.where(np.random.default_rng(1).random((16, 16)) < 0.3, 1e4, 1.0)[np.ix_(cell, cell)].ravel()
    )
    dx, dy = differences(side)
    lower = -0.02 + 0.01 * np.sin(9 * x) * np.sin(7 * y)
    return affine((dx.T @ K @ dx + dy.T @ K @ dy).tocsr(), np.full(side**2, 4 * h * h), Box(lower))


@family(200, "petsc_sequenced_cholesky")
def minimal_surface(side: int) -> Case:
    """A soap film over a flat-topped post, as in COPS."""
    h, (x, y) = grid(side)
    dx, dy = (d / h for d in differences(side))

    def slopes(u: Array) -> tuple[Array, Array, Array]:
        p, r = dx @ u, dy @ u
        return p, r, np.sqrt(1 + p * p + r * r)

    def F(u: Array) -> Array:
        p, r, w = slopes(u)
        return h * h * (dx.T @ (p / w) + dy.T @ (r / w))

    def jac(u: Array) -> Matrix:
        p, r, w = slopes(u)
        a, b, c = (sp.diags(h * h * v / w**3) for v in (1 + r * r, -p * r, 1 + p * p))
        return (dx.T @ (a @ dx + b @ dy) + dy.T @ (b @ dx + c @ dy)).tocsr()

    lower = np.where((abs(x - 0.5) < 0.25) & (abs(y - 0.5) < 0.25), 0.3, 0.0)
    return Case(F, Box(lower), lower.copy(), jac)


@family(316, "petsc_sequenced")
def torsion(side: int) -> Case:
    """MINPACK-2's elastic-plastic torsion, with c = 5."""
    h, (x, y) = grid(side)
    d = np.minimum.reduce([x, y, 1 - x, 1 - y])
    return affine(laplacian(side), np.full(side**2, -5 * h * h), Box(-d, d))


@family(10000, "newton")
def american_put(n: int) -> Case:
    """The first of data["steps"] implicit Black-Scholes steps. Each later one has q = -(the last answer)."""
    steps, rate, volatility, i = 200, 0.05, 0.3, np.arange(n)
    diffusion, drift = 0.5 * (volatility * i) ** 2 / steps, 0.5 * rate * i / steps
    M = sp.diags(
        [(drift - diffusion)[1:], 1 + 2 * diffusion + rate / steps, -(drift + diffusion)[:-1]], [-1, 0, 1]
    )
    payoff = np.maximum(100 - 400 * i / n, 0.0)
    return replace(affine(M.tocsr(), -payoff, Box(payoff)), data={"steps": steps})


def _hp_hard(n: int) -> tuple[Array, Array]:
    rng = np.random.default_rng(2)
    A, B = rng.uniform(-5, 5, (n, n)), np.triu(rng.uniform(-5, 5, (n, n)), 1)
    return A @ A.T + B - B.T + np.diag(rng.uniform(0, 0.3, n)), rng.uniform(-500, 0, n)


@family(3000, "extragradient")
def hp_hard(n: int) -> Case:
    """Harker and Pang's, on the simplex of total n."""
    return affine(*_hp_hard(n), Simplices(1, n, float(n)), np.ones(n))


@family(3000, "newton")
def dense_lcp(n: int) -> Case:
    return affine(*_hp_hard(n), Box(0.0))


def _game(A: Matrix) -> Case:
    n = A.shape[0]
    zero = None if sp.issparse(A) else np.zeros((n, n))
    blocks: Any = [[zero, A], [-A.T, zero]]
    M = sp.bmat(blocks, format="csr") if sp.issparse(A) else np.block(blocks)
    sets = Simplices(2, n)

    def gap(z: Array) -> float:
        return max((A.T @ z[:n]).max() - (A @ z[n:]).min(), np.abs(z - sets.project(z)).max())

    return replace(affine(M, np.zeros(2 * n), sets), check=gap, data={"A": A})


@family(1000, "highs_game")
def dense_game(n: int) -> Case:
    """min over x, max over y of x'Ay. The check is the duality gap."""
    return _game(np.random.default_rng(3).standard_normal((n, n)))


@family(10000, "pdlp_game")
def sparse_game(n: int) -> Case:
    return _game(_random_sparse(np.random.default_rng(4), n, n, 10))


@family(100_000, "extragradient")
def sun(n: int) -> Case:
    """Sun's nonlinear complementarity problem (1994)."""
    D = sp.diags([1.0, 4.0, -2.0], [-1, 0, 1], shape=(n, n), format="csr")

    def neighbours(x: Array) -> tuple[Array, Array]:
        return np.r_[0, x[:-1]], np.r_[x[1:], 0]

    def F(x: Array) -> Array:
        before, after = neighbours(x)
        return before**2 + x**2 + before * x + x * after + D @ x - 1

    def jac(x: Array) -> Matrix:
        before, after = neighbours(x)
        return D + sp.diags([(2 * before + x)[1:], 2 * x + before + after, x[:-1]], [-1, 0, 1], format="csr")

    return Case(F, Box(0.0), np.zeros(n), jac)


@family(100_000, "newton_gmres")
def random_graph_ncp(n: int) -> Case:
    """Strongly monotone and well conditioned, but mostly skew; any factorization fills in."""
    rng = np.random.default_rng(6)
    S, q = _random_sparse(rng, n, n, 3), rng.standard_normal(n)
    M = (S - S.T + 0.5 * sp.eye(n)).tocsr()
    return Case(
        lambda x: M @ x + np.arctan(x) + q,
        Box(0.0),
        np.zeros(n),
        lambda x: (M + sp.diags(1 / (1 + x * x))).tocsr(),
    )


@family(200_000, "fista")
def deblurring(n: int) -> Case:
    """Nonnegative deconvolution by FFT, with condition number 1e4. There is no matrix."""
    rng = np.random.default_rng(7)
    blur = np.exp(-((20 * scipy.fft.rfftfreq(n)) ** 2))

    def apply(symbol: Array, x: Array) -> Array:
        return scipy.fft.irfft(symbol * scipy.fft.rfft(x), n)

    seen = apply(blur, np.maximum(0, np.sin(np.arange(n) / 50))) + 0.01 * rng.standard_normal(n)
    symbol, q = blur**2 + 1e-4, -apply(blur, seen)
    return Case(lambda x: apply(symbol, x) + q, Box(0.0), np.zeros(n), data={"lipschitz": 1.0001})


@family(200, "fista")
def spatial_price(m: int) -> Case:
    """Shipments from m supply to m demand markets. The Jacobian has 2m entries in each row."""
    rng = np.random.default_rng(8)
    supply, demand, congestion = rng.uniform(1, 3, m), rng.uniform(1, 3, m), rng.uniform(0.05, 0.5, (m, m))
    q = rng.uniform(10, 25, (m, 1)) + rng.uniform(1, 25, (m, m)) - rng.uniform(150, 650, m)

    def F(x: Array) -> Array:
        X = x.reshape(m, m)
        return (q + congestion * X + (supply * X.sum(1))[:, None] + demand * X.sum(0)).ravel()

    def jac(_: Array) -> Matrix:
        ones = np.ones((m, m))
        totals = sp.kron(sp.diags(supply), ones, "csr") + sp.kron(ones, sp.diags(demand), "csr")
        return totals + sp.diags(congestion.ravel())

    return Case(F, Box(0.0), np.zeros(m * m), jac)


@family(50, "extragradient")
def supply_chain(m: int) -> Case:
    """Nagurney, Dong and Zhang (2002), with m manufacturers, retailers and markets. F alone is given."""
    rng = np.random.default_rng(9)
    make, ship, buy = rng.uniform(2, 5, m), rng.uniform(2, 5, (m, m)), rng.uniform(3, 7, (m, m))
    size = rng.uniform(800, 1200, m)

    def F(z: Array) -> Array:
        Q, R = z[: 2 * m * m].reshape(2, m, m)
        margin, price = z[2 * m * m :].reshape(2, m)
        output = Q.sum(1)
        return np.concatenate([
            ((make * output + output.mean() + 2)[:, None] + Q + ship + Q.sum(0) - margin).ravel(),
            (margin[:, None] + R + buy - price).ravel(),
            Q.sum(0) - R.sum(1),
            R.sum(0) - (size - 2 * price - 1.5 * price.mean()),
        ])  # fmt: skip

    return Case(F, Box(0.0), np.zeros(2 * m * m + 2 * m))


@family(1000, "extragradient_with_multipliers")
def shared_constraints(players: int) -> Case:
    """A generalized Nash game with 5 variables a player, 20 shared resources and an aggregate. F alone is given."""
    rng, n = np.random.default_rng(11), 5 * players
    own, q, B = rng.uniform(1, 3, n), -rng.uniform(2, 10, n), rng.standard_normal((5, 5))
    coupling, A = np.eye(5) + B - B.T, sp.csr_matrix(rng.random((20, n)) * (rng.random((20, n)) < 0.3))

    def F(x: Array) -> Array:
        return own * x + 0.1 * x**3 + q + np.tile(coupling @ x.reshape(players, 5).mean(0), players)

    return Case(F, Rows(A, A @ np.ones(n), np.zeros(n), np.full(n, 5.0)), np.zeros(n))
