"""Time PIQP and Clarabel on one quadratic program, for benches/qp.rs.

Usage: qp_peers.py PROGRAM.json ROUNDS

Multipliers are reported in visolve's convention, Px + q = A'y + z.
"""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import clarabel
import numpy as np
import piqp
from numpy.typing import NDArray
from scipy import sparse

TOLERANCE = 1e-8
Vector = NDArray[np.float64]


@dataclass
class Program:
    """Minimize x'Px/2 + q'x subject to lower <= [A; I]x <= upper."""

    p: sparse.csc_matrix
    q: Vector
    a: sparse.csr_matrix
    lower: Vector
    upper: Vector


@dataclass
class Answer:
    """A solver's result, with the multipliers of the rows followed by those of the bounds."""

    solved: bool
    seconds: float
    x: Vector
    multipliers: Vector


def read(path: Path) -> Program:
    """JSON has null for an infinite bound."""
    data = json.loads(path.read_text())

    def matrix(key: str, rows: int) -> sparse.coo_matrix:
        i, j, value = np.array(data[key]).reshape(-1, 3).T
        return sparse.coo_matrix((value, (i.astype(int), j.astype(int))), shape=(rows, len(data["q"])))

    lower = np.array([-np.inf if bound is None else bound for bound in data["l"] + data["lb"]])
    upper = np.array([np.inf if bound is None else bound for bound in data["u"] + data["ub"]])
    p = sparse.triu(matrix("p", len(data["q"])), format="csc")
    return Program(p, np.array(data["q"]), matrix("a", len(data["l"])).tocsr(), lower, upper)


def with_piqp(program: Program) -> Answer:
    """Equalities, two-sided inequalities and bounds go in apart."""
    m = program.a.shape[0]
    lower, upper = program.lower[:m], program.upper[:m]
    equal = lower == upper
    equalities = (program.a[equal].tocsc(), lower[equal])
    inequalities = (program.a[~equal].tocsc(), lower[~equal], upper[~equal])

    began = time.perf_counter()
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_rel = TOLERANCE
    solver.settings.eps_duality_gap_abs = solver.settings.eps_duality_gap_rel = TOLERANCE
    solver.setup(program.p, program.q, *equalities, *inequalities, program.lower[m:], program.upper[m:])
    status = solver.solve()
    seconds = time.perf_counter() - began

    found, rows = solver.result, np.zeros(m)
    rows[equal], rows[~equal] = -found.y, found.z_l - found.z_u
    return Answer(
        status == piqp.PIQP_SOLVED, seconds, found.x, np.concatenate([rows, found.z_bl - found.z_bu])
    )


def with_clarabel(program: Program) -> Answer:
    """Every finite side becomes a row of a cone."""
    equal = program.lower == program.upper
    above, below = ~equal & np.isfinite(program.upper), ~equal & np.isfinite(program.lower)
    identity = sparse.identity(len(equal), format="csr")
    picks = sparse.vstack([identity[equal], identity[above], -identity[below]])
    a = (picks @ sparse.vstack([program.a, sparse.identity(len(program.q))])).tocsc()
    b = np.concatenate([program.upper[equal], program.upper[above], -program.lower[below]])
    cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, 10.0
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = TOLERANCE

    began = time.perf_counter()
    found = clarabel.DefaultSolver(program.p, program.q, a, b, cones, settings).solve()
    seconds = time.perf_counter() - began
    return Answer(str(found.status) == "Solved", seconds, np.array(found.x), -(picks.T @ np.array(found.z)))


def report(solve: Callable[[Program], Answer], program: Program, rounds: int) -> dict[str, object]:
    """The fastest of several runs. One that takes seconds is not repeated."""
    answers = [solve(program)]
    answers += [solve(program) for _ in range(rounds - 1) if answers[0].seconds < 3.0]
    best = min(answers, key=lambda answer: answer.seconds)
    y, z = np.split(best.multipliers, [program.a.shape[0]])
    vectors = {key: np.nan_to_num(value).tolist() for key, value in [("x", best.x), ("y", y), ("z", z)]}
    return {"solved": best.solved, "seconds": best.seconds, **vectors}


if __name__ == "__main__":
    given = read(Path(sys.argv[1]))
    print(json.dumps([report(solve, given, int(sys.argv[2])) for solve in (with_piqp, with_clarabel)]))
