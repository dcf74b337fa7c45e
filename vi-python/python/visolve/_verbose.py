"""A run's progress on the screen."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm.auto import tqdm

from ._solution import Progress

Observer = Callable[[Progress], object]

# The log has a line for each of the first iterations, and after those at most one in this many seconds.
FIRST, INTERVAL = 50, 0.5


class _Log:
    def __init__(self) -> None:
        self.began = self.shown = time.perf_counter()
        print("Iteration  Residual   Seconds  Method")

    def __call__(self, now: Progress) -> None:
        for remark in now.remarks:
            print(remark)
        if (clock := time.perf_counter()) > self.shown + INTERVAL or now.iteration <= FIRST:
            print(
                f"{now.iteration:9}  {now.residual:8.2e}  {clock - self.began:8.3f}  {now.method}", flush=True
            )
            self.shown = clock


@contextmanager
def _bar(tolerance: float) -> Iterator[Observer]:
    """It fills as the residual falls from its first value to the tolerance, digit by digit."""
    first, goal = math.inf, max(tolerance, 1e-16)
    with tqdm(total=100, bar_format="{percentage:3.0f}%|{bar}| {elapsed}{postfix}") as bar:

        def show(now: Progress) -> None:
            nonlocal first
            first = now.residual if math.isinf(first) else first
            done = (
                math.log(first / now.residual) / math.log(first / goal)
                if goal < now.residual < first
                else now.residual <= goal
            )
            bar.set_postfix_str(
                f"iteration {now.iteration}, residual {now.residual:.1e}, {now.method}", False
            )
            bar.update(max(int(100 * done) - bar.n, 0))

        yield show


@contextmanager
def watching(
    verbose: bool | int | str, tolerance: float, callback: Observer | None
) -> Iterator[Observer | None]:
    """The callback, with what `verbose` asks for before it."""

    def both(show: Observer) -> Observer:
        return lambda now: (show(now), callback and callback(now))

    if verbose == "bar":
        with _bar(tolerance) as show:
            yield both(show)
    elif isinstance(verbose, str) and verbose != "log":
        raise ValueError(f'verbose is {verbose!r}, but must be False, True, "log" or "bar"')
    else:
        yield both(_Log()) if verbose else callback
