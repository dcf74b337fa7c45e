"""What is called solved, in any units."""

import math
import platform
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

import visolve
from visolve import sets

ANSWER = np.array([0.0, 0.5, 2.0, 1.0, 0.0, 1.5])


def smooth(x):
    return 0.2 * (x**3 - ANSWER**3) + 2 * (x - ANSWER) + np.roll(x - ANSWER, 1) + (ANSWER == 0)


def test_a_map_that_fades_is_not_solved():
    solution = visolve.solve(lambda x: np.exp(-x), [1.0])
    assert not solution.success and "F fades" in solution.message


@pytest.mark.parametrize(("of_f", "of_x"), [(1e-10, 1), (1e13, 1), (1, 1e-11), (1e-9, 1e11)])
def test_the_answer_does_not_depend_on_the_units(of_f, of_x):
    problem = visolve.Problem(lambda x: of_f * smooth(x / of_x), np.zeros(6), lower=0)
    solution = visolve.solve(problem)
    assert solution.success and solution.x / of_x == approx(ANSWER, abs=1e-8)
    assert len(visolve.search(problem, starts=5)) == 1


def test_the_absolute_test_is_there_on_request():
    problem = visolve.Problem(lambda x: 1e-12 * smooth(x), np.ones(6), lower=0)
    assert visolve.solve(problem, absolute=True).iterations == 0
    assert visolve.compare(problem, ["newton"], absolute=True).runs["newton"].solution.iterations == 0
    assert visolve.compare(problem, ["newton"]).runs["newton"].solution.x == approx(ANSWER, abs=1e-8)


def test_a_search_tells_tiny_solutions_apart():
    found = visolve.search(visolve.Problem(lambda x: 1e-12 * (x - 1) * (x - 2), [0.5]), starts=20)
    assert sorted(solution.x[0] for solution in found) == approx([1, 2])


def test_a_solution_in_huge_units_has_sensitivities():
    problem = visolve.Problem(lambda x: 1e12 * (x**3 - 7), [1.0], jac=lambda x: np.diag(3e12 * x**2))
    change = visolve.Sensitivity(problem, visolve.solve(problem)).forward(visolve.Change(map=[-1e12]))
    assert change == approx([7 ** (-2 / 3) / 3])


def test_single_precision_is_named_as_noise():
    solution = visolve.solve(lambda x: (smooth(x.astype("f4")) + 0.1).astype("f4"), np.ones(6))
    assert not solution.success and "F has noise" in solution.message and solution.evaluations < 2240
    assert "no solution" not in solution.message and np.abs(smooth(solution.x) + 0.1).max() < 1e-5


def test_f_is_not_called_outside_a_simplex():
    def inside(x):
        assert x.min() >= 0 and x.sum() == approx(5, abs=1e-12)
        return smooth(x)

    assert visolve.solve(inside, [5, 0, 0, 0, 0, 0], set=sets.Simplex(6, 5)).x == approx(ANSWER, abs=1e-8)


def test_a_probe_outside_the_domain_of_f_does_not_end_the_run():
    solution = visolve.solve(lambda x: [0.03 - math.sqrt(1 - x[0])], [0.9992])
    assert solution.success and solution.x == approx([0.9991])
    assert visolve.solve(lambda x: [0.0, 1 - 2 / float(x[1])], [1, 1.9]).x == approx([1, 2])


KEPT = """
import numpy as np
{}
def resident():
    return int(open("/proc/self/statm").read().split()[1]) * 4096 / 1e6
before = resident()
pairs = [(np.ones(1_000_000), np.ones(1000)) for _ in range(100)]
small = [pair[1] for pair in pairs]
del pairs
print(resident() - before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it measures glibc's allocator")
def test_the_import_leaves_the_allocator_alone():
    without, with_it = (
        float(subprocess.check_output([sys.executable, "-c", KEPT.format(line)]))
        for line in ["", "import visolve"]
    )
    assert with_it < without + 20
