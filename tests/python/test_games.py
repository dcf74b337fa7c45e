"""Games from Python data and from Pyomo."""

import pickle
import tomllib

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

import visolve
import visolve.pyomo

RELEASED = ["nash5", "river_basin", "cournot_markets"]


def price(market, total):
    if market["demand"] == "linear":
        return market["intercept"] - market["slope"] * total
    return (market["scale"] / total) ** (1 / market["elasticity"])


def profit(data, firm, sales):
    """`sales` maps a firm's and a market's name to a Pyomo variable."""
    power, costs = 1 / firm.get("supply_elasticity", 1), firm["unit_cost"]
    output = sum(sales[firm["name"], market["name"]] for market in data["market"])
    result = -(firm["cost_slope"] ** power) * output ** (1 + power) / (1 + power)
    for market in data["market"]:
        total = sum(sales[other["name"], market["name"]] for other in data["firm"])
        cost = costs[market["name"]] if isinstance(costs, dict) else costs
        result += (price(market, total) - cost) * sales[firm["name"], market["name"]]
    return result


def in_pyomo(data):
    firms, markets = ({part["name"]: part for part in data[key]} for key in ("firm", "market"))
    model = pyo.ConcreteModel()
    model.q = pyo.Var(list(firms), list(markets), bounds=lambda _, i, j: (0, firms[i].get("max_sales")))
    model.profit = pyo.Objective(
        list(firms), rule=lambda m, i: profit(data, firms[i], m.q), sense=pyo.maximize
    )
    model.limits = pyo.ConstraintList()
    for limit in data.get("limit", []):
        model.limits.add(sum(use * sum(model.q[i, :]) for i, use in limit["use"].items()) <= limit["at_most"])
    for firm in firms:
        visolve.pyomo.player(model.profit[firm], chooses=model.q[firm, :])
    return model


@pytest.mark.parametrize("name", RELEASED)
def test_toml_python_and_pyomo_give_the_released_answers(examples, name):
    released = visolve.solve(visolve.Model.read(examples / "models" / f"{name}.toml"))
    sales = [sale for firm in released.outcome["sales"].values() for sale in firm.values()]

    path = examples / "games" / f"{name}.toml"
    keys = tomllib.loads(path.read_text())
    from_data = visolve.Model.equilibrium(
        keys["variables"], keys["player"], definitions=keys["definitions"], shared=keys.get("shared")
    )
    for model in (visolve.Model.read(path), from_data, pickle.loads(pickle.dumps(from_data))):
        solution = visolve.solve(model)
        assert solution.success and list(solution.outcome["x"].values()) == pytest.approx(sales, abs=1e-6)

    data = tomllib.loads((examples / "models" / f"{name}.toml").read_text())
    by_helper, by_protocol = in_pyomo(data), in_pyomo(data)
    solution = visolve.pyomo.solve(by_helper)
    pyo.SolverFactory("asl:visolve").solve(by_protocol)
    for model in (by_helper, by_protocol):
        assert [q.value for q in model.q.values()] == pytest.approx(sales, abs=1e-6)
    assert list(solution.outcome["objectives"].values()) == pytest.approx(
        list(released.outcome["profits"].values())
    )


def permits():
    model = pyo.ConcreteModel()
    model.q, model.permit = pyo.Var([1, 2], bounds=(0, None)), pyo.Var()
    margin = {i: 100 - model.q[1] - model.q[2] - 10 * i - (3 - i) * model.permit for i in model.q}
    model.profit = pyo.Objective([1, 2], rule=lambda m, i: margin[i] * m.q[i], sense=pyo.maximize)
    model.plant = pyo.Constraint(expr=model.q[2] <= 20)
    model.market = Complementarity(expr=complements(model.permit >= 0, 70 - 2 * model.q[1] - model.q[2] >= 0))
    return model


def test_pyomo_players_have_constraints_and_face_market_conditions():
    model = permits()
    visolve.pyomo.player(model.profit[1], model.q[1])
    visolve.pyomo.player(model.profit[2], [model.q[2]], subject_to=model.plant)
    solution = visolve.pyomo.solve(model)
    assert [model.q[1].value, model.q[2].value, model.permit.value] == pytest.approx([25, 20, 10])
    assert solution.outcome["multipliers"]["plant"] == pytest.approx(5)
    assert solution.outcome["gains"] == {"profit[1]": 0, "profit[2]": 0}


def test_pyomo_mistakes_are_named():
    model = permits()
    visolve.pyomo.player(model.profit[1], model.q[1])
    with pytest.raises(ValueError, match=r"q\[1\] already belongs"):
        visolve.pyomo.player(model.profit[2], model.q)
    with pytest.raises(TypeError, match="chooses has plant"):
        visolve.pyomo.player(model.profit[2], model.plant)
    with pytest.raises(ValueError, match="one objective, not 2"):
        visolve.pyomo.player(model.profit, model.q[2])
    with pytest.raises(ValueError, match=r"profit\[2\] has no"):
        visolve.pyomo.solve(model)


def test_a_point_that_is_no_equilibrium_is_not_loaded():
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2], bounds=(0, 1), initialize={1: 0.2, 2: 0.7})
    model.loss = pyo.Objective([1, 2], rule=lambda m, i: (-1) ** i * (m.x[1] - m.x[2]) ** 2)
    for i in model.x:
        visolve.pyomo.player(model.loss[i], model.x[i])
    solution = visolve.pyomo.solve(model)
    assert solution.status == "not-an-equilibrium" and "loss[1] gains" in solution.message
    assert model.x[1].value == 0.2


def test_a_mistake_in_a_formula_keeps_its_caret():
    with pytest.raises(ValueError, match=r"did you mean `tax`\?\n    x - tx\n        \^"):
        visolve.Model.equilibrium({"x": {}}, parameters={"tax": 1}, conditions={"x": "x - tx"})


def test_a_model_brings_its_own_method_to_the_checker(examples):
    report = visolve.check_equivalence(visolve.Model.read(examples / "games" / "own_method.toml"))
    assert report.agree and list(report.assumptions) == ["own"]
