"""Time the default solver on large problems, with a process for each run.

    peers        against each family's best peer, on one thread
    curved       on cones and balls, against the better of Clarabel and FISTA
    growth       from 100,000 to 1,000,000 unknowns, also in random order
    threads      on two threads against one
    starts       from four points of the box
    information  with the Jacobian or the matrix, against F alone

The interpreter needs visolve and scipy. The peers need piqp, clarabel and ortools too, and PETSC_PYTHON names an
interpreter with petsc4py and scipy. A run that is unsolved or wrong counts as taking the longest time allowed.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
from dataclasses import replace
from typing import NamedTuple

import run as one
from curved import CURVED
from families import FAMILIES
from run import Run

GRIDS = ["obstacle_2d", "obstacle_3d", "plate", "high_contrast", "minimal_surface", "torsion"]
WITH_JACOBIANS = [
    name for name in FAMILIES if name not in ("deblurring", "supply_chain", "shared_constraints")
]
SIDES = (316, 1000)


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:8.3f} s" if self.seconds < one.CAP else "  unsolved"


def once(run: Run) -> Cost:
    python = os.environ.get("PETSC_PYTHON", sys.executable) if "petsc" in run.solver else sys.executable
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [python, "-B", one.__file__, str(run)], env=environment, capture_output=True, text=True, check=False
    )
    if "Traceback" in done.stderr:
        sys.exit(f"{run} cannot run: {done.stderr}")
    if done.returncode == 0:
        seconds, megabytes, error = json.loads(done.stdout.splitlines()[-1])
        if error <= (1e-6 if run.solver == "visolve" else 1e-4):
            return Cost(seconds, megabytes)
    return Cost(one.CAP, float("nan"))


def medians(rounds: int, *runs: Run) -> list[Cost]:
    """The runs take turns, so that a drift in the machine's speed falls on all of them."""
    table = [[once(run) for run in runs] for _ in range(rounds)]
    return [Cost(*map(statistics.median, zip(*costs, strict=True))) for costs in zip(*table, strict=True)]


def standard(name: str) -> Run:
    return Run(name, FAMILIES[name][1])


def against(entries: dict[str, tuple[int, list[str]]], names: list[str], rounds: int) -> None:
    ratios = []
    for name in names or entries:
        size, rivals = entries[name]
        ours, *others = medians(rounds, *(Run(name, size, solver) for solver in ["visolve", *rivals]))
        theirs, peer = min(zip(others, rivals, strict=True))
        ratios.append(theirs.seconds / ours.seconds)
        print(f"{name:20} {ours} {theirs} {ratios[-1]:7.2f}  {peer}", flush=True)
    print(f"geometric mean {statistics.geometric_mean(ratios):.2f}, worst {min(ratios):.2f}")


def peers(names: list[str], rounds: int) -> None:
    against({name: (size, [peer]) for name, (_, size, peer) in FAMILIES.items()}, names, rounds)


def curved(names: list[str], rounds: int) -> None:
    against({name: (size, rivals) for name, (_, size, rivals) in CURVED.items()}, names, rounds)


def growth(names: list[str], rounds: int) -> None:
    for name in names or ["torsion", "obstacle_2d"]:
        for shuffled in (False, True):
            small, large = medians(rounds, *(Run(name, side, shuffled=shuffled) for side in SIDES))
            print(
                f"{name:12} {'shuffled' if shuffled else '':8} {small} {large} {large.seconds / small.seconds:5.1f}",
                f"{small.megabytes:6.0f} MB {large.megabytes:6.0f} MB {large.megabytes / small.megabytes:5.1f}",
                flush=True,
            )


def threads(names: list[str], rounds: int) -> None:
    for name in names or ["torsion", "obstacle_2d", "random_graph_ncp"]:
        run = Run(name, SIDES[1]) if name in ("torsion", "obstacle_2d") else standard(name)
        single, double = medians(rounds, run, replace(run, threads=2))
        print(f"{name:20} {single} {double} {single.seconds / double.seconds:5.2f}", flush=True)


def starts(names: list[str], rounds: int) -> None:
    for name in names or GRIDS:
        places = ["lower", "upper", "middle", "random"]
        costs = medians(rounds, *(replace(standard(name), start=place) for place in places))
        print(f"{name:20}", *costs, f"{max(costs).seconds / min(costs).seconds:5.2f}", flush=True)


def information(names: list[str], rounds: int) -> None:
    for name in names or WITH_JACOBIANS:
        given, alone = medians(rounds, standard(name), replace(standard(name), f_alone=True))
        print(f"{name:20} {given} {alone} {given.seconds / alone.seconds:5.2f}", flush=True)


if __name__ == "__main__":
    studies = {study.__name__: study for study in (peers, curved, growth, threads, starts, information)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=studies)
    parser.add_argument("names", nargs="*", metavar="FAMILY")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_intermixed_args()
    known = CURVED if options.study == "curved" else FAMILIES
    if unknown := set(options.names) - set(known):
        parser.error(f"there is no family {unknown.pop()}; choose from {', '.join(known)}")
    studies[options.study](options.names, options.rounds)
