"""The verdicts of the checker of Theorem 5.7, and where it samples."""

import pickle
import zlib

import numpy as np
import pytest
from pytest import approx

import visolve
from visolve import Array
from visolve.approximation import Dafermos, Phi, Projection


def hashing(x: Array, y: Array) -> Array:
    return np.random.default_rng(zlib.crc32(x.tobytes() + y.tobytes())).uniform(-4, 4, x.size)


@pytest.mark.parametrize("bound", [np.inf, 2])
def test_a_hash_function_as_phi_does_not_agree(bound: float) -> None:
    problem = visolve.Problem(lambda x: x - 1, [0.0, 0.0], lower=-bound, upper=bound)
    report = visolve.check_equivalence(problem, Phi(hashing), samples=6)
    assert not report.agree and report.verdicts == {"agree": 0, "maps-only": 3, "disagree": 0}
    assert [(each["verdict"], each["solved"]) for each in report.conversions] == [("maps-only", 0)] * 3
    assert "0 agree, 3 maps-only, 0 disagree" in str(report).splitlines()[0]


def test_a_g_that_diverges_near_the_solution_refutes_5_3() -> None:
    def F(x: Array) -> Array:
        return 0.5 * (x - 20.6) + 2 * np.tanh(x - 20.6)

    problem = visolve.Problem(F, [0.0], lower=0)
    report = visolve.check_equivalence(problem, Dafermos(lambda x, y: F(y) + x - y))
    (found,) = (each["contraction"] for each in report.assumptions.values())
    assert report.agree and report.solution == approx([20.6])
    assert found["refuted"] and found["value"] == approx(1.5, abs=1e-3)


def test_a_report_records_its_settings_and_pickles() -> None:
    problem = visolve.Problem(lambda x: x - 1, [0.0])
    report = visolve.check_equivalence(problem, Projection(), samples=4, seed=7, radius=0.5, tol=1e-8)
    assert (report.samples, report.seed, report.radius, report.tolerance) == (4, 7, 0.5, 1e-8)
    assert report.version == visolve.__version__ and pickle.loads(pickle.dumps(report)) == report


def test_a_report_pickled_by_the_first_release_loads() -> None:
    stored = (
        b"cvisolve._equivalence\nEquivalence\n)\x81(dVagree\nI01\nsVconversions\n(lsVassumptions\n(ds"
        b"Vmap\n(dsVtext\nVthe report\nsb."
    )
    report = pickle.loads(stored)
    assert report.agree and repr(report) == "the report" and report.seed is None
    assert report == visolve.Equivalence(True, [], {}, {}, "the report")
