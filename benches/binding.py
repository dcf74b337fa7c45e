"""The Python side of the benchmark `python`: the fastest of some runs, with its time in F."""

import json
import sys
import time

import numpy as np
import scipy.sparse

import visolve
from visolve import Array


def run(case: str) -> dict[str, float]:
    side, diagonal = 100, 4.5 if case == "easy-matrix" else 4.01
    n, in_f = side * side, 0.0
    entries, offsets = [-1, -1.2, diagonal, -0.8, -1], [-side, -1, 0, 1, side]
    matrix = scipy.sparse.diags_array(entries, offsets=offsets, shape=(n, n), format="csr")
    constant = np.arange(n) % 701 / 701 - 0.5

    def cubic(x: Array) -> Array:
        nonlocal in_f
        began = time.perf_counter()
        value: Array = matrix @ x + x * x * x + constant
        in_f += time.perf_counter() - began
        return value

    began = time.perf_counter()
    f = visolve.Affine(matrix, constant) if case.endswith("matrix") else cubic
    solution = visolve.solve(
        f, np.zeros(n), lower=0, sparsity=matrix if case == "pattern" else None, threads=1
    )
    seconds = time.perf_counter() - began
    assert solution.success, solution.message
    return {"seconds": seconds, "in_f": in_f, "evaluations": solution.evaluations}


if __name__ == "__main__":
    print(json.dumps(min((run(sys.argv[1]) for _ in range(5)), key=lambda report: report["seconds"])))
