"""A trade model under a tariff of 100%, against CasADi's Newton root finder and Ipopt on the same equations.

    python benches/tariffs.py [REGIONS PRODUCTS]     # needs casadi
    python benches/tariffs.py growth

Each run is a process of its own on one thread. Its time runs from the arrays of accounts to the answer.
"""

import json
import os
import resource
import runpy
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import visolve

EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "python" / "trade.py"))
SIGMA, TARIFF, TOLERANCE = 2.0, 1.0, 1e-9


def by_visolve(world: Any) -> tuple[list[float], float]:  # noqa: ANN401
    """The incomes, and the seconds for building."""
    began = time.perf_counter()
    model = EXAMPLE["build"](world).scenario("war")
    built = time.perf_counter() - began
    solution = visolve.solve(model, threads=1)
    assert solution.success, solution.message
    return list(solution.outcome["incomes"].values()), built


def equations(world: Any, symbols: Any, x: Any) -> Any:  # noqa: ANN401
    """The example's conditions as shares of their benchmarks, in whole matrices. The first wage is 1, and its market is left out."""
    import casadi as ca

    regions, products = world.consumption.shape
    size = regions * products
    make, buy, variety, mix = (ca.reshape(x[k * size : (k + 1) * size], regions, products) for k in range(4))
    wage, rent, income = ca.vertsplit(ca.vertcat(1, x[4 * size :]), regions)
    output, absorption, added = world.trade.sum(1), world.trade.sum(0), world.factors.sum(1)
    sold, rows, markets = symbols.zeros(regions, products), [], []
    for r in range(regions):
        share = ca.DM(world.factors[r, 0] / added[r]).T
        factor_price = (share * wage[r] ** 0.2 + (1 - share) * rent[r] ** 0.2) ** 5
        cost = ca.DM(added[r]).T * factor_price + mix[r, :] @ world.inputs[r]
        foreign = world.trade[:, r] * (np.arange(regions) != r)[:, None]
        taxed, home = (1 + TARIFF) * variety, ca.DM(world.trade[r, r] / absorption[r]).T
        abroad = ca.sum1(foreign / foreign.sum(0) * taxed ** (1 - 2 * SIGMA)) ** (1 / (1 - 2 * SIGMA))
        index = (home * variety[r, :] ** (1 - SIGMA) + (1 - home) * abroad ** (1 - SIGMA)) ** (
            1 / (1 - SIGMA)
        )
        scale = buy[r, :] * (index / abroad) ** SIGMA * abroad ** (2 * SIGMA)
        imports = foreign * ca.repmat(scale, regions, 1) * taxed ** (-2 * SIGMA)
        sold += imports
        sold[r, :] += ca.DM(world.trade[r, r]).T * buy[r, :] * (index / variety[r, :]) ** SIGMA
        wanted = make[r, :] @ world.inputs[r].T + ca.DM(world.consumption[r]).T * income[r] / mix[r, :]
        rows += [
            (cost / ca.DM(output[r]).T - variety[r, :]).T,
            (index - mix[r, :]).T,
            (buy[r, :] - wanted / ca.DM(absorption[r]).T).T,
        ]
        owned = world.factors[r].sum(1)
        for k, price in list(enumerate([wage[r], rent[r]]))[r == 0 :]:
            markets.append(1 - (make[r, :] * (factor_price / price) ** 0.8) @ world.factors[r, k] / owned[k])
        earned = owned[0] * wage[r] + owned[1] * rent[r] + TARIFF * ca.dot(variety, imports)
        markets.append(income[r] - earned / owned.sum())
    return ca.vertcat(*rows, ca.vec(make - sold / output), *markets)


def by_casadi(world: Any, solver: str, graph: str) -> tuple[list[float], float]:  # noqa: ANN401
    import casadi as ca

    began, (regions, products), symbols = time.perf_counter(), world.consumption.shape, getattr(ca, graph)
    x = symbols.sym("x", 4 * regions * products + 3 * regions - 1)
    g, start = equations(world, symbols, x), np.ones(x.numel())
    if solver == "ipopt":
        options: dict[str, Any] = {
            "print_level": 0,
            "sb": "yes",
            "tol": TOLERANCE,
            "hessian_approximation": "limited-memory",
        }
        run = ca.nlpsol("run", "ipopt", {"x": x, "f": 0, "g": g}, {"print_time": False, "ipopt": options})
        built = time.perf_counter() - began
        found = run(x0=start, lbg=0, ubg=0, lbx=1e-8)["x"]
    else:
        run = ca.rootfinder("run", "newton", {"x": x, "g": g}, {"abstol": TOLERANCE, "linear_solver": solver})
        built = time.perf_counter() - began
        found = run(x0=start)["x"]
    return (found.full()[-regions:, 0] * world.factors.sum((1, 2))).tolist(), built


def child(name: str, regions: int, products: int) -> None:
    world = EXAMPLE["invented"](regions, products)
    if name != "visolve":
        __import__("casadi")
    began = time.perf_counter()
    incomes, built = by_visolve(world) if name == "visolve" else by_casadi(world, *name.split())
    seconds, megabytes = (
        time.perf_counter() - began,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    )
    print(json.dumps({"seconds": seconds, "built": built, "megabytes": megabytes, "incomes": incomes}))


def measured(name: str, regions: int, products: int) -> dict[str, Any] | None:
    """The run of median time among three, or None if it fails."""
    command = [sys.executable, __file__, "child", name, str(regions), str(products)]
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    runs = []
    for _ in range(3):
        run = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
        if run.returncode:
            print(f"{name:16} failed: {run.stderr.strip().splitlines()[-1:]}")
            return None
        runs.append(json.loads(run.stdout.splitlines()[-1]))
    report: dict[str, Any] = sorted(runs, key=lambda run: run["seconds"])[1]
    figures = f"{report['seconds']:8.2f} s, of which building {report['built']:7.2f} s {report['megabytes']:7.0f} MB"
    print(f"{name:16} {regions:3} x {products:2} {figures}", flush=True)
    return report


def race(regions: int = 20, products: int = 20) -> None:
    ours, times = measured("visolve", regions, products), []
    assert ours
    for name in ["csparse MX", "lapacklu MX", "qr MX", "csparse SX", "ipopt MX", "ipopt SX"]:
        if peer := measured(name, regions, products):
            agrees = np.allclose(peer["incomes"], ours["incomes"], rtol=1e-6)
            times.append(peer["seconds"] if agrees else np.inf)
            print("" if agrees else f"{name:16} has another answer\n", end="")
    print(f"the best peer over visolve: {min(times) / ours['seconds']:.1f}")


def growth() -> None:
    sizes = [(10, 10), (20, 20), (35, 30), (50, 40)]
    seconds = [(measured("visolve", *size) or {"seconds": np.nan})["seconds"] for size in sizes]
    slope = statistics.linear_regression(
        [np.log(r * r * s) for r, s in sizes], np.log(seconds).tolist()
    ).slope
    print(f"time grows as the number of trade flows to the power {slope:.2f}")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["child", name, regions, products]:
            child(name, int(regions), int(products))
        case ["growth"]:
            growth()
        case sizes:
            race(*map(int, sizes))
