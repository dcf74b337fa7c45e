"""Seeded trade models, and a residual for any CGE model that is written from the format's definition alone."""

from collections import defaultdict

import numpy as np

import visolve


def model_of(data, **keys):
    return visolve.Model.cge(
        data["goods"],
        data.get("sector", ()),
        data["consumer"],
        auxiliaries=data.get("auxiliary", ()),
        scenarios=data.get("scenario", ()),
        **{key: data.get(key) for key in ("parameters", "numeraire", "start")} | keys,
    )


def variables(outcome):
    return outcome["activity_levels"] | outcome["prices"] | outcome["incomes"] | outcome["auxiliaries"]


def value(formula, names):
    return (
        eval(formula.replace("^", "**"), {"__builtins__": {}}, names) if isinstance(formula, str) else formula
    )


def priced(part, sign, names):
    """A part's value and index, and for a unit of it the good, the amount and the rates of each leaf."""
    if "good" in part:
        quantity, reference = value(part["quantity"], names), value(part.get("price", 1), names)
        rates = {consumer: value(rate, names) for consumer, rate in part.get("tax", {}).items()}
        index = names[part["good"]] * (1 + sign * sum(rates.values())) / reference
        return quantity * reference, index, [(part["good"], quantity, rates)]
    parts = [found for found in (priced(inner, sign, names) for inner in part["of"]) if found[0] > 0]
    if len(parts) < 2:
        return parts[0] if parts else (0, 1, [])
    e = sign * value(part["elasticity"], names)
    values, indices = (np.array([found[k] for found in parts], np.longdouble) for k in (0, 1))
    shares = values / values.sum()
    index = (
        np.prod(indices**shares) if e == 1 else (shares @ indices ** (1 - e)) ** (1 / np.longdouble(1 - e))
    )
    factors = [1 if e == 0 else (index / own) ** e for own in indices]
    leaves = [
        (good, factor * amount, rates)
        for factor, found in zip(factors, parts, strict=True)
        for good, amount, rates in found[2]
    ]
    return values.sum(), index, leaves


def residual(data, scenario, outcome):
    """The largest violation of any condition, as a share of its terms. No market or budget is left out."""
    x = variables(outcome)
    names, terms = data.get("parameters", {}) | scenario.get("set", {}) | x, defaultdict(list)
    assert all(x[name] == fixed for name, fixed in scenario.get("fix", {}).items()) and min(x.values()) >= 0

    def trade(leaves, sign, units):
        for good, amount, rates in leaves:
            terms[good].append(-sign * units * amount)
            for consumer, rate in rates.items():
                terms[consumer].append(-rate * x[good] * units * amount)

    for sector in data.get("sector", ()):
        for key, sign in [("inputs", 1), ("outputs", -1)]:
            worth, index, leaves = priced(sector[key], sign, names)
            terms[sector["name"]].append(sign * worth * index)
            trade(leaves if x[sector["name"]] else [], sign, x[sector["name"]])
    for consumer in data["consumer"]:
        name, (worth, index, leaves) = consumer["name"], priced(consumer["demand"], 1, names)
        # A budget counts in real terms, however little the income is.
        terms[name] += [x[name], 1e-3 * worth * index, -1e-3 * worth * index]
        trade(leaves, 1, x[name] / (worth * index))
        assert np.isclose(outcome["welfare"][name], x[name] / (worth * index), rtol=1e-8)
        for good, amount in consumer.get("endowment", {}).items():
            terms[good].append(value(amount, names))
            terms[name].append(-value(amount, names) * x[good])
    shares = {name: sum(listed) / (sum(map(abs, listed)) or 1) for name, listed in terms.items()}
    for auxiliary in data.get("auxiliary", ()):
        if auxiliary["name"] not in scenario.get("fix", {}):
            shares[auxiliary["name"]] = value(auxiliary["condition"], names)
    budgets = {consumer["name"] for consumer in data["consumer"]}
    free = 1e-10 * max(outcome["prices"].values())
    return float(
        np.max(
            [
                abs(share) if x[name] > (free if name in data["goods"] else 0) or name in budgets else -share
                for name, share in shares.items()
            ]
        )
    )


def trade_model(seed, most=10):
    """Up to 10 regions and 10 products, with missing flows, tariffs at the benchmark and elasticities from 0 to 8."""
    random = np.random.default_rng(seed)
    regions, products = random.integers(most - 8, most + 1), random.integers(most - 9, most + 1)
    sizes = 10 ** random.uniform(-3, 6) * random.lognormal(0, 1, regions)
    trade = (
        random.lognormal(0, 1.5, (regions, regions, products)) * np.sqrt(np.outer(sizes, sizes))[:, :, None]
    )
    trade[:, :, 1:] *= random.random((regions, regions, products - 1)) < random.uniform(0.4, 1.3)
    totals = trade.sum(2)
    trade *= (np.sqrt(totals * totals.T) / totals)[:, :, None]
    trade[range(regions), range(regions)] = (
        random.uniform(0.2, 3) * (trade.sum(0) + trade.sum(1)) + 0.01 * sizes[:, None]
    )
    abroad = (1 - np.eye(regions))[:, :, None]
    before, after = (
        random.choice([0, 0.2]) * random.random(trade.shape) * abroad,
        3 * abroad * np.ones(trade.shape),
    )
    after *= [1, random.random(trade.shape), random.random(regions)[:, None] < 0.5][seed % 3]
    output, absorption = trade.sum(1), (trade * (1 + before)).sum(0)
    inputs = random.random((regions, products, products)) * absorption[:, :, None] * output[:, None, :]
    inputs *= 0.9 / absorption.sum(1)[:, None, None]
    has_specific_capital = random.random() < 0.5

    def nest(*parts):
        return {
            "elasticity": random.choice(
                [0, 1, 1 + 1e-7, 8, random.uniform(0, 2), random.uniform(0, 8), random.uniform(0, 8)]
            ),
            "of": list(parts),
        }

    def leaf(good, quantity, **keys):
        return {"good": good, "quantity": quantity, **keys}

    def imported(q, r, s):
        first, last = float(before[q, r, s]), float(after[q, r, s])
        return leaf(
            f"P{q}_{s}", trade[q, r, s], price=1 + first, tax={f"H{r}": f"{first} + shock*({last - first})"}
        )

    goods, sectors, consumers = [], [], []
    for r in range(regions):
        endowment = defaultdict(float)
        for s in range(products):
            added, share = output[r, s] - inputs[r, :, s].sum(), random.uniform(0.2, 0.8)
            factors = [
                leaf(f"L{r}", share * added),
                leaf(f"K{r}_{s * has_specific_capital}", (1 - share) * added),
            ]
            for factor in factors:
                endowment[factor["good"]] += factor["quantity"]
            materials = nest(*(leaf(f"M{r}_{i}", inputs[r, i, s]) for i in range(products)))
            varieties = nest(
                leaf(f"P{r}_{s}", trade[r, r, s]),
                nest(*(imported(q, r, s) for q in range(regions) if q != r)),
            )
            sectors += [
                {
                    "name": f"Y{r}_{s}",
                    "inputs": nest(nest(*factors), materials),
                    "outputs": leaf(f"P{r}_{s}", output[r, s]),
                },
                {"name": f"A{r}_{s}", "inputs": varieties, "outputs": leaf(f"M{r}_{s}", absorption[r, s])},
            ]
            goods += [f"P{r}_{s}", f"M{r}_{s}"]
        demand = nest(*(leaf(f"M{r}_{s}", absorption[r, s] - inputs[r, s].sum()) for s in range(products)))
        consumers.append({"name": f"H{r}", "endowment": endowment, "demand": demand})
        goods += endowment
    scenario = {"name": "tariffs", "set": {"shock": 1}}
    return {
        "goods": goods,
        "parameters": {"shock": 0},
        "sector": sectors,
        "consumer": consumers,
        "scenario": [scenario],
    }
