"""Time PETSc's reduced-space Newton method on the obstacle problem, for benches/obstacle.rs.

Usage: petsc_obstacle.py SIDE hypre|cholmod
"""

import json
import resource
import sys
import time

import numpy as np
from petsc4py import PETSc

TOLERANCE = 1e-10
LINEAR_SOLVERS: dict[str, dict[str, str]] = {
    "hypre": {"ksp_type": "cg", "pc_type": "hypre"},
    "cholmod": {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "cholmod"},
}


def laplacian(side: int) -> PETSc.Mat:
    """The five-point matrix, with zero outside the grid."""
    k = np.arange(side * side)
    i, j = np.divmod(k, side)
    columns = np.stack([k - side, k - 1, k, k + 1, k + side], axis=1)
    inside = np.stack([i > 0, j > 0, k >= 0, j < side - 1, i < side - 1], axis=1)
    values = np.broadcast_to([-1.0, -1.0, 4.0, -1.0, -1.0], columns.shape)
    starts = np.concatenate([[0], np.cumsum(inside.sum(axis=1))])
    rows = (starts.astype(PETSc.IntType), columns[inside].astype(PETSc.IntType), values[inside])
    return PETSc.Mat().createAIJ((k.size, k.size), csr=rows)


def main(side: int, linear_solver: str) -> None:
    """Solve once and print a report in JSON."""
    h = 1.0 / (side + 1)
    grid = h * np.arange(1, side + 1)
    s = np.outer(np.sin(9.2 * grid), np.sin(9.3 * grid)).ravel()
    lower, upper = s**3, s**2 + 0.2
    matrix = laplacian(side)
    x = PETSc.Vec().createWithArray(np.maximum(0.0, lower))
    value = x.duplicate()

    def evaluate(_snes: PETSc.SNES, point: PETSc.Vec, out: PETSc.Vec) -> None:
        matrix.mult(point, out)
        out.shift(-h * h)

    def natural_residual(point: PETSc.Vec, f: PETSc.Vec) -> float:
        return float(np.abs(np.clip(f.array_r, point.array_r - upper, point.array_r - lower)).max())

    def converged(snes: PETSc.SNES, _iteration: int, _norms: tuple[float, float, float]) -> int:
        """Stop by the same measure as visolve."""
        done = natural_residual(snes.getSolution(), snes.getFunction()[0]) <= TOLERANCE
        return int(PETSc.SNES.ConvergedReason.CONVERGED_FNORM_ABS) if done else 0

    for name, setting in {"snes_type": "vinewtonrsls", **LINEAR_SOLVERS[linear_solver]}.items():
        PETSc.Options()[name] = setting
    snes = PETSc.SNES().create()
    snes.setFunction(evaluate, value)
    snes.setJacobian(lambda *_: None, matrix)
    snes.setFromOptions()
    snes.setVariableBounds(PETSc.Vec().createWithArray(lower), PETSc.Vec().createWithArray(upper))
    snes.setTolerances(max_it=1000)
    snes.setConvergenceTest(converged)

    began = time.perf_counter()
    snes.solve(None, x)
    seconds = time.perf_counter() - began

    evaluate(snes, x, value)
    residual = natural_residual(x, value)
    if residual > TOLERANCE:
        sys.exit(f"PETSc stopped at residual {residual}")
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps({"seconds": seconds, "megabytes": megabytes, "residual": residual, "sum": x.sum()}))


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
