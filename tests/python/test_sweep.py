"""Sweeps here, in pools, and on a cluster of two worker processes."""

import os
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster
from pytest import approx

import visolve

SCENARIOS = range(200)


def root(k):
    return visolve.Problem(lambda x: x**3 - [k + 1, -1], [1, 1], lower=0)


class Awkward(Exception):
    """Cannot be unpickled."""

    def __init__(self, first, second):
        super().__init__(first + second)


def unreliable(k):
    if k == 1:
        raise KeyError(k)
    if k == 2:
        raise Awkward("awk", "ward")
    return visolve.Problem(lambda x: 1 + x**2, [0]) if k == 3 else root(k)


def recorded(folder, k):
    time.sleep(0.005)
    (folder / str(os.getpid())).touch()
    return root(k)


def fatal_once(marker, k):
    if k == 100 and not marker.exists():
        marker.touch()
        os._exit(1)
    return root(k)


def assert_serial(solutions):
    assert all(solution.success for solution in solutions)
    assert [solution.x[0] for solution in solutions] == approx(np.cbrt(np.array(SCENARIOS) + 1))
    assert np.array_equal([s.x for s in solutions], [s.x for s in visolve.sweep(root, SCENARIOS)])


@pytest.fixture
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(processes=True, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize("pool", [nullcontext, ThreadPoolExecutor, ProcessPoolExecutor])
def test_a_failure_loses_no_other_scenario(pool, capsys):
    with pool() as executor:
        solutions = visolve.sweep(unreliable, range(5), executor=executor, progress=True, max_iterations=50)
    assert [s.status for s in solutions] == ["solved", "error", "error", "iteration-limit", "solved"]
    assert isinstance(solutions[1].error, KeyError) and "in unreliable" in solutions[1].message
    assert "awkward" in solutions[2].message and solutions[4].x[0] ** 3 == approx(5)
    assert "5/5" in capsys.readouterr().err


def test_a_broken_pool_keeps_what_was_done(tmp_path):
    with ProcessPoolExecutor(1) as pool:
        solutions = visolve.sweep(partial(fatal_once, tmp_path / "died"), SCENARIOS, executor=pool)
    assert [s.status for s in solutions] == ["solved"] * 100 + ["error"] * 100


def test_a_cluster_gives_the_serial_answers(client, tmp_path):
    assert_serial(visolve.sweep(partial(recorded, tmp_path), SCENARIOS, executor=client.get_executor()))
    assert {int(path.name) for path in tmp_path.iterdir()} == set(client.run(os.getpid).values())


def test_it_still_does_when_a_worker_dies_midway(client, tmp_path):
    before = set(client.run(os.getpid).values())
    assert_serial(visolve.sweep(partial(fatal_once, tmp_path / "died"), SCENARIOS, executor=client))
    assert len(before) == 2 and len(before & set(client.run(os.getpid).values())) == 1
