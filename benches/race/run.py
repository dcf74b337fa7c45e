"""One timed run in a process of its own, as race.py asks for it. It prints seconds, megabytes and error."""

import importlib
import json
import resource
import signal
import sys
import time
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import peers
from cases import Array, Balls, Box, Case, Cones, Semidefinite, Simplices, affine
from curved import CURVED
from families import FAMILIES

# A run is killed after this many seconds of computing.
CAP = 30.0

# What each solver imports, which is done before the clock starts.
IMPORTS = {
    "petsc": ["petsc4py.PETSc", "scipy.interpolate"],
    "pdlp": ["ortools.pdlp.python.pdlp"],
    "visolve": ["visolve"],
    "piqp": ["piqp"],
    "clarabel": ["clarabel"],
    "highs": ["scipy.optimize"],
}


@dataclass
class Run:
    family: str
    size: int
    solver: str = "visolve"
    threads: int = 1
    shuffled: bool = False
    start: str | None = None  # "lower", "upper", "middle" or "random"
    f_alone: bool = False

    def __str__(self) -> str:
        return json.dumps(asdict(self))


def shuffle(case: Case) -> Case:
    """An affine case on a box, with its unknowns in random order."""
    order = np.random.default_rng(0).permutation(len(case.x0))
    lower, upper = (np.broadcast_to(bound, len(order))[order] for bound in (case.set.lower, case.set.upper))
    return affine(case.M[order][:, order].sorted_indices(), case.q[order], Box(lower, upper))


def start_in(box: Box, n: int, place: str) -> Array:
    """Where there is no upper bound, the lower bound plus 1 stands in."""
    lower = np.broadcast_to(box.lower, n)
    width = np.where(np.isfinite(box.upper), box.upper - lower, 1.0)
    share = {"lower": 0.0, "upper": 1.0, "middle": 0.5}.get(place, np.random.default_rng(1).random(n))
    return np.asarray(lower + share * width)


def by_visolve(case: Case, run: Run) -> tuple[Array, Any]:
    import visolve
    from visolve import sets

    x, given = case.x0, case.set
    feasible: Any
    if isinstance(given, Box):
        feasible = sets.Bounds(given.lower, given.upper, len(x))
    elif isinstance(given, Simplices):
        simplex = sets.Simplex(given.size, given.total)
        feasible = sets.Product(*[simplex] * given.count) if given.count > 1 else simplex
    elif isinstance(given, Balls):
        feasible = sets.Product(*[sets.Ball(np.zeros(given.size), 1.0)] * given.count)
    elif isinstance(given, Cones):
        feasible = sets.Product(*[sets.SecondOrderCone(given.size, given.slope)] * given.count)
    elif isinstance(given, Semidefinite):
        feasible = sets.PsdCone(given.side)
    else:
        feasible = sets.Polyhedron(given.A, -np.inf, given.capacity, lower=given.lower, upper=given.upper)
    for _ in range(case.data.get("steps", 1)):
        if "steps" in case.data:
            case.q[:] = -x
        if case.M is None or run.f_alone:
            jac = None if run.f_alone else case.jac
            solution = visolve.solve(case.F, x, set=feasible, jac=jac, threads=run.threads)
        else:
            solution = visolve.solve(visolve.Affine(case.M, case.q), x, set=feasible, threads=run.threads)
        if not solution.success:
            sys.exit(solution.message)
        x = solution.x
    return x, solution.multipliers and solution.multipliers.rows


def main(run: Run) -> None:
    build = (CURVED[run.family] if run.family in CURVED else FAMILIES[run.family])[0]
    case = shuffle(build(run.size)) if run.shuffled else build(run.size)
    case.data["build"] = build
    if run.start:
        case.x0 = start_in(case.set, len(case.x0), run.start)
    for module in IMPORTS.get(run.solver.split("_")[0], []):
        importlib.import_module(module)
    signal.setitimer(signal.ITIMER_PROF, CAP)
    began = time.perf_counter()
    answer = by_visolve(case, run) if run.solver == "visolve" else getattr(peers, run.solver)(case)
    seconds = time.perf_counter() - began
    signal.setitimer(signal.ITIMER_PROF, 0)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        json.dumps(
            [seconds, megabytes, case.error(*answer) if isinstance(answer, tuple) else case.error(answer)]
        )
    )


if __name__ == "__main__":
    main(Run(**json.loads(sys.argv[1])))
