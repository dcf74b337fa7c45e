"""A tariff war in a model of trade among regions, with invented data.

Each region makes its own variety of each product, and buys a mix of all varieties, as in Armington (1969).
"""

from dataclasses import dataclass

import numpy as np

import visolve
from visolve import Array


@dataclass(frozen=True)
class World:
    """Balanced accounts. Indices are r and q for regions, and s and i for products."""

    trade: Array  # [r, q, s] is what region r sells to region q
    inputs: Array  # [r, i, s] is what its sector s buys of product i
    factors: Array  # [r, 0, s] is the labour of that sector, and [r, 1, s] its capital
    consumption: Array  # [r, s]


def invented(regions: int, products: int, seed: int = 0) -> World:
    random = np.random.default_rng(seed)
    sizes = random.lognormal(0, 0.7, regions)
    trade = random.lognormal(0, 1, (regions, regions, products)) * np.outer(sizes, sizes)[:, :, None]
    # Each pair of regions has balanced trade, and each region buys most from itself.
    totals = trade.sum(2)
    trade *= (np.sqrt(totals * totals.T) / totals)[:, :, None]
    trade[range(regions), range(regions)] = trade.sum(0) + trade.sum(1)
    output, absorption = trade.sum(1), trade.sum(0)
    inputs = random.random((regions, products, products)) * absorption[:, :, None] * output[:, None, :]
    inputs *= 0.9 / output.sum(1)[:, None, None]
    labour = random.uniform(0.3, 0.8, output.shape)
    factors = np.stack([labour, 1 - labour], 1) * (output - inputs.sum(1))[:, None, :]
    return World(trade, inputs, factors, absorption - inputs.sum(2))


def nest(elasticity: float | str, *parts: dict[str, object]) -> dict[str, object]:
    return {"elasticity": elasticity, "of": parts}


def leaf(good: str, quantity: float, **keys: object) -> dict[str, object]:
    return {"good": good, "quantity": quantity, **keys}


def build(world: World) -> visolve.Model:
    """Region 0 levies `tariff` on all imports, and the others levy `reply`."""
    regions, products = map(range, world.consumption.shape)
    goods, sectors, consumers = [], [], []
    for r in regions:
        endowment = dict(zip([f"labour[{r}]", f"capital[{r}]"], world.factors[r].sum(1), strict=True))
        tax = {f"region[{r}]": "reply" if r else "tariff"}
        for s in products:
            made, mixed = f"variety[{r},{s}]", f"mix[{r},{s}]"
            value_added = nest(0.8, *map(leaf, endowment, world.factors[r, :, s]))
            inputs = nest(0, value_added, *(leaf(f"mix[{r},{i}]", world.inputs[r, i, s]) for i in products))
            imports = nest(
                "2*sigma",
                *(leaf(f"variety[{q},{s}]", world.trade[q, r, s], tax=tax) for q in regions if q != r),
            )
            varieties = nest("sigma", leaf(made, world.trade[r, r, s]), imports)
            sectors += [
                {
                    "name": f"make[{r},{s}]",
                    "inputs": inputs,
                    "outputs": leaf(made, world.trade[r, :, s].sum()),
                },
                {
                    "name": f"buy[{r},{s}]",
                    "inputs": varieties,
                    "outputs": leaf(mixed, world.trade[:, r, s].sum()),
                },
            ]
            goods += [made, mixed]
        demand = nest(1, *(leaf(f"mix[{r},{s}]", world.consumption[r, s]) for s in products))
        consumers.append({"name": f"region[{r}]", "endowment": endowment, "demand": demand})
        goods += endowment
    scenarios: list[dict[str, object]] = [
        {"name": "alone", "set": {"tariff": 0.25}},
        {"name": "war", "set": {"tariff": 1, "reply": 1}},
    ]
    parameters = {"tariff": 0, "reply": 0, "sigma": 2}
    return visolve.Model.cge(
        goods, sectors, consumers, parameters=parameters, scenarios=scenarios, numeraire="labour[0]"
    )


if __name__ == "__main__":
    import matplotlib.pyplot as plt

    model = build(invented(regions=4, products=3))
    results = visolve.solve_scenarios(model)
    print(results.frame().loc["equivalent_variation"])

    # How much of the loss from the war rests on the elasticity?
    sigmas = [1.0, 2.0, 4.0]
    runs = visolve.sweep(lambda sigma: model.scenario("war").with_parameters({"sigma": sigma}), sigmas)
    for sigma, run in zip(sigmas, runs, strict=True):
        print(
            f"sigma {sigma}: the world's equivalent variation is {sum(run.outcome['equivalent_variation'].values()):.2f}"
        )

    results.plot("welfare")
    plt.show()
