"""The Python side of the benchmark `python`: a run for each line of input, with its time in F."""

import json
import sys
import time

import numpy as np
import scipy.sparse

import visolve
from visolve import Array


def run(case: str, matrix: scipy.sparse.csr_array, constant: Array) -> dict[str, float]:
    in_f = 0.0

    def cubic(x: Array) -> Array:
        nonlocal in_f
        began = time.perf_counter()
        value: Array = matrix @ x + x * x * x + constant
        in_f += time.perf_counter() - began
        return value

    began = time.perf_counter()
    f = visolve.Affine(matrix, constant) if case.endswith("matrix") else cubic
    solution = visolve.solve(
        f, np.zeros(len(constant)), lower=0, sparsity=matrix if case == "pattern" else None, threads=1
    )
    seconds = time.perf_counter() - began
    assert solution.success, solution.message
    return {"seconds": seconds, "in_f": in_f, "evaluations": solution.evaluations}


def main(case: str) -> None:
    side, diagonal = 100, 4.5 if case == "easy-matrix" else 4.01
    n, entries, offsets = side * side, [-1, -1.2, diagonal, -0.8, -1], [-side, -1, 0, 1, side]
    matrix = scipy.sparse.diags_array(entries, offsets=offsets, shape=(n, n), format="csr")
    constant = np.arange(n) % 701 / 701 - 0.5
    for _ in sys.stdin:
        print(json.dumps(run(case, matrix, constant)), flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
