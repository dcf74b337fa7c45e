import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from pytest import approx

import visolve
from visolve import approximation, backend, merit, network, sets, step

FILES = Path(__file__).parent / "files"


def test_solving():
    seen = []
    s = visolve.solve(
        lambda x: x - [2, -1], x0=[0, 0], lower=0, upper=9, jac=lambda x: np.eye(2), method="newton", tol=1e-10,
        max_iterations=9, time_limit=600, threads=1, callback=seen.append,
    )  # fmt: skip
    assert s.success and s.status == "solved" and s.message and s.residual <= 1e-10
    assert (
        s.x == approx([2, 0])
        and s.multipliers.bounds == approx([0, 1])
        and seen[-1].iteration == s.iterations
    )


def test_studies():
    def build(total):
        return visolve.Problem(visolve.Affine(np.eye(2), [0, 0]), set=sets.Simplex(2, total))

    g = approximation.Dafermos(lambda x, y: 2 * x - y)
    method = visolve.PartialLinearization(g, backend=backend.Automatic(), step=step.Armijo(merit.Gap()))
    with ThreadPoolExecutor() as pool:
        assert [s.x[0] for s in visolve.sweep(build, [2, 4], executor=pool, method=method)] == approx([1, 2])
    assert visolve.check_equivalence(build(2), g).agree
    assert visolve.compare(build(2), ["newton"]).runs["newton"].solution.success
    sensitivity = visolve.Sensitivity(build(2), visolve.solve(build(2)))
    assert sensitivity.forward(visolve.Change(map=[2, 0])) == approx([-1, 1])


def test_files():
    assert visolve.solve(visolve.Model.read(FILES / "mathiesen.toml")).outcome["prices"]["good1"] == approx(6)
    traffic = network.Traffic.read(FILES / "braess_net.tntp", FILES / "braess_trips.tntp")
    assert network.assign(traffic).flows == approx([4, 2, 2, 2, 4])


def test_stored_objects():
    stored = pickle.loads((FILES / "stored.pickle").read_bytes())
    for problem, method, solution in stored["runs"]:
        assert solution.success and visolve.solve(problem, method=method).x == approx(solution.x, abs=1e-6)
    assert len(stored["runs"]) == 6 and stored["runs"][2][2].outcome["prices"]["good1"] == approx(6)
    assert network.assign(stored["traffic"]).flows == approx(stored["assignment"].flows)
