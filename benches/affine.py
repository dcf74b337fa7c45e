"""Time the affine engine on models that stress it, with a process for each run and on one thread.

Usage: affine.py FOLDER VISOLVE [EARLIER_VISOLVE]

FOLDER has gas_demand.nl, gas_inverse_demand.nl and large_tariff.nl, which each command solves. A dense LCP is
then solved by the installed package and by semismooth Newton in NumPy.
"""

import json
import os
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

MODELS = ["gas_demand", "gas_inverse_demand", "large_tariff"]
ROUNDS = 3
DENSE_SIZE = 3000
TOLERANCE = 1e-9
Array = NDArray[np.float64]


def harker_pang(n: int) -> tuple[Array, Array]:
    """A dense monotone matrix and a constant, after Harker and Pang."""
    random = np.random.default_rng(2)
    a, b = random.uniform(-5, 5, (n, n)), np.triu(random.uniform(-5, 5, (n, n)), 1)
    return a @ a.T + b - b.T + np.diag(random.uniform(0, 0.3, n)), random.uniform(-500, 0, n)


def by_numpy(matrix: Array, constant: Array) -> Array:
    """Full Newton steps on min(x, Mx + q) = 0."""
    x, value = np.zeros(len(constant)), constant
    while np.abs(np.minimum(x, value)).max() > TOLERANCE:
        free = np.flatnonzero(x >= value)
        x = np.zeros(len(constant))
        x[free] = np.linalg.solve(matrix[np.ix_(free, free)], -constant[free])
        value = matrix @ x + constant
    return x


def dense_lcp(solver: str) -> None:
    """Print the seconds and the peak megabytes of this process."""
    if solver == "visolve":
        import visolve
    matrix, constant = harker_pang(DENSE_SIZE)
    began = time.perf_counter()
    if solver == "visolve":
        x = visolve.solve(visolve.Affine(matrix, constant), np.zeros(DENSE_SIZE), lower=0, threads=1).x
    else:
        x = by_numpy(matrix, constant)
    seconds = time.perf_counter() - began
    if np.abs(np.minimum(x, matrix @ x + constant)).max() > TOLERANCE:
        sys.exit(f"{solver} did not solve the dense LCP")
    print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))


def run(command: list[str]) -> tuple[float, str]:
    """The seconds that a command takes, and its output. It must succeed."""
    one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    began = time.perf_counter()
    output = subprocess.run(command, env=one_thread, capture_output=True, text=True, check=True).stdout
    return time.perf_counter() - began, output


def main(folder: str, *commands: str) -> None:
    for model in MODELS:
        arguments = ["solve", str(Path(folder) / f"{model}.nl"), "--threads", "1"]
        rounds = [[run([command, *arguments])[0] for command in commands] for _ in range(ROUNDS)]
        print(f"{model:20}", *(f"{statistics.median(times):8.3f} s" for times in zip(*rounds, strict=True)))
    solvers = ["visolve", "numpy"]
    reports = [
        [json.loads(run([sys.executable, __file__, solver])[1]) for solver in solvers] for _ in range(ROUNDS)
    ]
    for solver, (seconds, megabytes) in zip(solvers, np.median(reports, axis=0), strict=True):
        print(f"dense LCP, {solver:9} {seconds:8.3f} s {megabytes:6.0f} MB")


if __name__ == "__main__":
    if len(sys.argv) == 2:
        dense_lcp(sys.argv[1])
    elif len(sys.argv) > 2:
        main(*sys.argv[1:])
    else:
        sys.exit(__doc__)
