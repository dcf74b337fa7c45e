"""Exceptions, signals and threads."""

import signal
import threading
import time
import traceback

import numpy as np
import pytest
from pytest import approx

import visolve
from visolve.approximation import Dafermos, Linear, Projection


def cubic(x):
    return x**3 + x - 10


def circling(**limits):
    """Never ends by itself, and never calls back."""
    method = visolve.PartialLinearization(Projection(1e-9))
    return visolve.solve(
        visolve.Affine([[0, 1], [-1, 0]], [0, 0]), [1, 1], method=method, max_iterations=10**15, **limits
    )


@pytest.mark.parametrize("place", ["F", "jac", "set", "g", "matrix", "callback"])
def test_an_exception_comes_back_as_itself(place):
    raised, calls = LookupError("mine"), []

    def failing(function):
        def second_call_fails(*arguments):
            calls.append(arguments)
            if len(calls) == 2:
                raise raised
            return function(*arguments)

        return second_call_fails

    def slope(x):
        return np.diag(3 * x**2 + 1)

    arguments = {
        "F": {"F": failing(cubic)},
        "jac": {"jac": failing(slope)},
        "set": {"set": visolve.sets.FromProjection(2, failing(lambda x: x))},
        "g": {"method": visolve.PartialLinearization(Dafermos(failing(lambda x, y: cubic(x))))},
        "matrix": {"method": visolve.PartialLinearization(Linear(failing(slope)))},
        "callback": {"callback": failing(lambda progress: None)},
    }[place]
    with pytest.raises(LookupError) as caught:
        visolve.solve(**{"F": cubic, "x0": [5, 7], **arguments})
    assert caught.value is raised and len(calls) == 2
    assert traceback.extract_tb(raised.__traceback__)[-1].name == "second_call_fails"


def test_arrays_may_be_kept_and_changed():
    kept = []

    def F(x):
        value = cubic(x)
        x[:] = len(kept)
        kept.append(x)
        return value

    assert visolve.solve(F, [5, 7]).x == approx([2, 2])
    assert [x.tolist() for x in kept] == [[k, k] for k in range(len(kept))]


def test_a_callback_follows_the_run_and_may_end_it():
    seen = []
    s = visolve.solve(cubic, [5], callback=seen.append)
    assert (
        [p.iteration for p in seen] == list(range(s.iterations + 1))
        and seen[0].x == [5]
        and seen[-1].x == s.x
    )

    def stop(progress):
        if progress.iteration == 2:
            raise StopIteration

    stopped = visolve.solve(cubic, [5], callback=stop)
    assert stopped.status == "cancelled" and stopped.x == seen[2].x


@pytest.mark.parametrize("callback", [None, id])
def test_ctrl_c_stops_a_solve(callback):
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    began = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        circling(time_limit=60, callback=callback)
    signal.signal(signal.SIGINT, earlier)
    assert time.monotonic() - began < 60


def test_python_runs_during_a_solve():
    solving, turns = threading.Thread(target=circling, kwargs={"time_limit": 2}), 0
    solving.start()
    while solving.is_alive():
        time.sleep(0.001)
        turns += 1
    assert turns > 20


def test_callbacks_on_several_threads_and_within_callbacks():
    assert visolve.solve(cubic, np.arange(8), method="jacobi", threads=2).x == approx(np.full(8, 2))
    assert visolve.solve(lambda x: x - visolve.solve(cubic, x).x, [5]).x == approx([2])
