"""The price of an emission cap in 200 scenarios, on a pool of processes.

For a cluster, pass `executor=dask.distributed.Client(address)` instead.
"""

from concurrent.futures import ProcessPoolExecutor

import visolve


def capped(cap: int) -> visolve.Model:
    return visolve.Model.oligopoly(
        markets=[{"name": "power", "demand": "linear", "intercept": 100, "slope": 0.2}],
        firms=[{"name": "coal", "unit_cost": 20}, {"name": "gas", "unit_cost": 35}],
        limits=[{"name": "carbon", "use": {"coal": 1.0, "gas": 0.4}, "at_most": cap}],
    )


if __name__ == "__main__":
    caps = range(1, 201)
    with ProcessPoolExecutor() as pool:
        solutions = visolve.sweep(capped, caps, executor=pool)
    assert all(solution.success for solution in solutions)
    for cap, solution in list(zip(caps, solutions, strict=True))[24::25]:
        print(f"A cap of {cap:3} has the price {solution.outcome['limit_prices']['carbon']:5.2f}")
