"""The best ways found to solve the families without visolve. Each returns x, or x and row multipliers."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as spla
from cases import Array, Balls, Box, Case, Matrix
from families import grid

TOLERANCE = 1e-9

Foreign = Any  # an object of PETSc, which has no type information


def _solved(case: Case, x: Array, f: Array) -> bool:
    return bool(np.abs(x - case.set.project(x - f)).max() <= TOLERANCE)


def extragradient(case: Case) -> Array:
    x, step, project = case.x0, 1.0, case.set.project
    for k in itertools.count():
        f = case.F(x)
        if k % 10 == 0 and _solved(case, x, f):
            break
        while True:
            y = project(x - step * f)
            g = case.F(y)
            if step * np.linalg.norm(g - f) <= 0.9 * np.linalg.norm(y - x):
                break
            step *= 0.5
        x, step = project(x - step * g), 1.02 * step
    return x


def extragradient_with_multipliers(case: Case) -> tuple[Array, Array]:
    rows, n = case.set, len(case.x0)
    weight = 1 / spla.norm(rows.A, axis=1)
    A = (sp.diags(weight) @ rows.A).tocsr()
    At, m = A.T.tocsr(), len(weight)
    box = Box(np.r_[rows.lower, np.zeros(m)], np.r_[rows.upper, np.full(m, np.inf)])

    def F(z: Array) -> Array:
        return np.r_[case.F(z[:n]) + At @ z[n:], weight * rows.capacity - A @ z[:n]]

    z = extragradient(Case(F, box, np.zeros(n + m)))
    return z[:n], -weight * z[n:]


def fista(case: Case) -> Array:
    """Accelerated projected gradient with restarts."""
    lipschitz = case.data.get("lipschitz")
    if lipschitz is None:
        at_zero = case.F(0 * case.x0)
        linear = spla.LinearOperator((len(case.x0),) * 2, lambda v: case.F(v) - at_zero)
        lipschitz = 1.01 * spla.eigsh(linear, 1, tol=1e-3)[0][0]
    x = y = case.x0
    t = 1.0
    for k in itertools.count(1):
        z = case.set.project(y - case.F(y) / lipschitz)
        if (y - z) @ (z - x) > 0:
            t = 1.0
        following = (1 + np.sqrt(1 + 4 * t * t)) / 2
        x, y, t = z, z + (t - 1) / following * (z - x), following
        if k % 20 == 0 and _solved(case, x, case.F(x)):
            break
    return x


def newton(case: Case, solve: Callable[[Matrix, Array], Array] = spla.spsolve) -> Array:
    """Semismooth Newton on the natural map of a box, with full steps."""
    assert case.jac is not None
    x, free = case.x0, np.arange(0)
    for _ in range(case.data.get("steps", 1)):
        if "steps" in case.data:
            case.q[:] = -x
        for k in range(1000):
            f = case.F(x)
            projected = case.set.project(x - f)
            before, free = free, np.flatnonzero(projected == x - f)
            settled = "steps" in case.data and k and np.array_equal(free, before)
            if settled or np.abs(x - projected).max() <= TOLERANCE:
                break
            J, step = case.jac(x), projected - x
            step[free] = 0
            right = -(f + J @ step)[free]
            if not sp.issparse(J):
                step[free] = np.linalg.solve(J[np.ix_(free, free)], right)
            elif len(free):
                step[free] = solve(J[free][:, free], right)
            x = x + step
    return x


def newton_gmres(case: Case) -> Array:
    return newton(case, lambda A, b: spla.gmres(A, b, rtol=1e-3, restart=30, maxiter=20)[0])


def piqp(case: Case) -> Array:
    from piqp import SparseSolver

    solver = SparseSolver()
    lower, upper = (np.broadcast_to(bound, len(case.x0)).copy() for bound in (case.set.lower, case.set.upper))
    solver.settings.eps_abs, solver.settings.eps_rel = TOLERANCE, 1e-13
    solver.setup(case.M.tocsc(), case.q, x_l=lower, x_u=upper)
    solver.solve()
    return np.array(solver.result.x)


def clarabel(case: Case) -> Array:
    import clarabel

    count, size = case.set.count, case.set.size
    if isinstance(case.set, Balls):
        block, offset = np.eye(size + 1, size, k=-1), np.eye(size + 1)[0]
    else:
        block, offset = np.diag([case.set.slope] + [1] * (size - 1)), np.zeros(size)
    A, cones = (
        -sp.kron(sp.eye(count), sp.csr_matrix(block), "csc"),
        [clarabel.SecondOrderConeT(len(offset))] * count,
    )
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
    return np.array(
        clarabel.DefaultSolver(sp.triu(case.M).tocsc(), case.q, A, np.tile(offset, count), cones, settings)
        .solve()
        .x
    )


def highs_game(case: Case) -> Array:
    from scipy.optimize import linprog

    A = sp.csr_matrix(case.data["A"])
    n = A.shape[0]
    rows, total = sp.hstack([A.T, -np.ones((n, 1))]), np.r_[np.ones(n), 0][None]
    r = linprog(
        np.r_[np.zeros(n), 1],
        rows,
        np.zeros(n),
        total,
        [1],
        [(0, None)] * n + [(None, None)],
        method="highs-ipm",
    )
    return np.r_[r.x[:n], -r.ineqlin.marginals]


def _by_pdlp(cost: Array, A: Matrix, row_lower: Array, row_upper: Array, lower: Array) -> tuple[Array, Array]:
    from ortools.pdlp import solvers_pb2
    from ortools.pdlp.python import pdlp

    program, settings = pdlp.QuadraticProgram(), solvers_pb2.PrimalDualHybridGradientParams()
    program.objective_vector, program.constraint_matrix = cost, A.tocsc()
    program.constraint_lower_bounds, program.constraint_upper_bounds = row_lower, row_upper
    program.variable_lower_bounds, program.variable_upper_bounds = lower, np.full(len(cost), np.inf)
    criteria = settings.termination_criteria.simple_optimality_criteria
    criteria.eps_optimal_absolute, criteria.eps_optimal_relative = TOLERANCE, 0
    result = pdlp.primal_dual_hybrid_gradient(program, settings)
    return result.primal_solution, result.dual_solution


def pdlp_game(case: Case) -> Array:
    A = sp.csr_matrix(case.data["A"])
    n = A.shape[0]
    rows = sp.bmat([[-A.T, np.ones((n, 1))], [np.ones((1, n)), None]])
    zeros = np.zeros(n)
    x, y = _by_pdlp(np.r_[zeros, 1], rows, np.r_[zeros, 1], np.r_[zeros + np.inf, 1], np.r_[zeros, -np.inf])
    return np.r_[x[:n], y[:n]]


def _by_petsc(case: Case, x0: Array, options: dict[str, Any]) -> Array:
    from petsc4py import PETSc

    def vector(values: Array) -> Foreign:
        return PETSc.Vec().createWithArray(
            np.clip(np.broadcast_to(values, n), PETSc.NINFINITY, PETSc.INFINITY)
        )

    def arrays(J: Matrix) -> tuple[Array, Array, Array]:
        return J.indptr.astype(PETSc.IntType), J.indices.astype(PETSc.IntType), J.data

    assert case.jac is not None
    n, jac = len(x0), case.jac
    pattern = jac(x0 if case.M is not None else x0 + np.random.default_rng(0).random(n))
    pattern.sort_indices()

    def function(_: object, x: Foreign, out: Foreign) -> None:
        out.array[:] = case.F(x.array_r)

    def jacobian(_: object, x: Foreign, A: Foreign, __: object) -> None:
        if case.M is None:
            A.zeroEntries()
            A.setValuesCSR(*arrays(jac(x.array_r)))
            A.assemble()

    for key, value in {"snes_type": "vinewtonrsls", "snes_vi_zero_tolerance": 1e-14, **options}.items():
        PETSc.Options()[key] = value
    snes, x = PETSc.SNES().create(), vector(x0)
    snes.setFunction(function, x.duplicate())
    snes.setJacobian(jacobian, PETSc.Mat().createAIJ((n, n), csr=arrays(pattern)))
    snes.setFromOptions()
    snes.setVariableBounds(vector(case.set.lower), vector(case.set.upper))
    snes.setTolerances(max_it=1000)
    snes.setConvergenceTest(
        lambda s, *_: 2 * int(_solved(case, s.getSolution().array_r, s.getFunction()[0].array_r))
    )
    snes.solve(None, x)
    return x.array.copy()


def _sequenced(case: Case, options: dict[str, Any]) -> Array:
    """Grid sequencing: solve on ever finer grids, each from the last answer."""
    from scipy.interpolate import RegularGridInterpolator

    sides = [round(len(case.x0) ** 0.5)]
    while sides[0] > 24:
        sides.insert(0, sides[0] // 2)
    x = np.zeros(0)
    for side in sides:
        level = case if side == sides[-1] else case.data["build"](side)
        start = level.x0
        if len(x):
            coarse = round(len(x) ** 0.5)
            interpolate = RegularGridInterpolator(
                (np.linspace(0, 1, coarse + 2),) * 2, np.pad(x.reshape(coarse, coarse), 1)
            )
            start = level.set.project(interpolate(np.c_[tuple(grid(side)[1])]))
        x = _by_petsc(level, start, options)
    return x


def petsc_icc(case: Case) -> Array:
    return _by_petsc(case, case.x0, {"ksp_type": "cg", "pc_type": "icc", "ksp_rtol": 1e-2})


def petsc_sequenced(case: Case) -> Array:
    return _sequenced(case, {"ksp_type": "cg", "pc_type": "hypre", "ksp_rtol": 1e-2})


def petsc_sequenced_cholesky(case: Case) -> Array:
    return _sequenced(
        case, {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "cholmod"}
    )
