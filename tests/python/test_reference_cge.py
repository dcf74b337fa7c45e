"""The calibrated economies of the reference data. `pytest -m reference` runs them."""

import json
import tomllib
import warnings

import pytest
from economies import residual, value, variables

import visolve

pytestmark = pytest.mark.reference

# Its published figures have three decimals.
PUBLISHED_TO = {"shoven_whalley": 5e-4}


def test_every_scenario_solves_and_matches_its_source(reference_data):
    folder, count = reference_data / "cge", 0
    for name, answers in json.loads((folder / "answers.json").read_text()).items():
        data = tomllib.loads((folder / f"{name}.toml").read_text())
        with warnings.catch_warnings(action="ignore" if name == "shoven_whalley" else "error"):
            results = visolve.solve_scenarios(visolve.Model.read(folder / f"{name}.toml"))
        for scenario in data["scenario"]:
            solution, answer = results.solutions[scenario["name"]], answers[scenario["name"]]
            assert solution.success and residual(data, scenario, solution.outcome) < 1e-8, (name, scenario)
            has_unique_prices, close = "note" not in answer, PUBLISHED_TO.get(name, 1e-6)
            for key, figure in answer["published"].items():
                if has_unique_prices or key not in data["goods"]:
                    found = value(key, variables(solution.outcome))
                    assert found == pytest.approx(figure, rel=close, abs=close), (name, scenario, key)
            count += 1
    assert count == 44


def test_hosoes_model_gives_the_same_answer_from_its_table(reference_data):
    folder, products = reference_data / "cge", ["BRD", "MLK"]

    def nest(elasticity, *parts):
        return {"elasticity": elasticity, "of": parts}

    def leaf(good, quantity):
        return {"good": good, "quantity": quantity}

    composites, sectors = [{"good": f"PQ_{i}", "account": i} for i in products], []
    for i in products:
        made = f"(table[*,{i}] - table[IDT,{i}] - table[TRF,{i}] - table[EXT,{i}])"
        home, exports = (
            leaf(f"PD_{i}", f"{made} + table[IDT,{i}] - table[{i},EXT]"),
            leaf("PFX", f"table[{i},EXT]"),
        )
        imports = {
            "good": "PFX",
            "account": "EXT",
            "tax": {"GOV": {"account": "TRF", "rate": "keep*benchmark"}},
        }
        parts = [
            ("Z", nest(0, *composites, nest(1, "CAP", "LAB")), leaf(f"PZ_{i}", made)),
            ("T", leaf(f"PZ_{i}", made) | {"tax": {"GOV": {"account": "IDT"}}}, nest(2, home, exports)),
            ("Q", nest(2, home, imports), leaf(f"PQ_{i}", f"table[{i},*] - table[{i},EXT]")),
        ]
        sectors += [
            {"name": f"{kind}_{i}", "account": i, "inputs": inputs, "outputs": outputs}
            for kind, inputs, outputs in parts
        ]
    for name, account, inputs, total in [
        ("C", "HOH", composites, "table[BRD,HOH] + table[MLK,HOH]"),
        ("I", "INV", composites, "table[*,INV]"),
        ("G", "GOV", [*composites, {"good": "PI", "account": "INV"}], "table[*,GOV]"),
    ]:
        sectors.append(
            {"name": name, "account": account, "inputs": nest(1, *inputs), "outputs": leaf(f"P{name}", total)}
        )
    spending = [
        leaf("PC", "table[BRD,HOH] + table[MLK,HOH]"),
        {"good": "PI", "account": "INV"},
        {"good": "PG", "account": "GOV"},
    ]
    consumers = [
        {"name": "HOH", "endowment": ["CAP", "LAB"], "demand": nest(1, *spending)},
        {"name": "GOV", "demand": leaf("PG", "table[GOV,IDT] + table[GOV,TRF]")},
        {
            "name": "ROW",
            "account": "EXT",
            "endowment": {"PFX": "table[INV,EXT]"},
            "demand": {"good": "PI", "account": "INV"},
        },
    ]
    stated = visolve.Model.read(folder / "hosoe_standard.toml")
    goods = list(visolve.solve(stated).outcome["prices"])
    with warnings.catch_warnings(action="error"):
        built = visolve.Model.cge(
            goods, sectors, consumers, parameters={"keep": 1}, numeraire="LAB", table=folder / "hosoe_sam.csv"
        )
    found = variables(visolve.solve(built.with_parameters({"keep": 0})).outcome)
    assert found == pytest.approx(variables(visolve.solve(stated.scenario("s1")).outcome), rel=1e-8)


def test_a_signed_table_names_the_columns_that_do_not_balance(reference_data):
    taxed = {"tax": {"GOVT": {"account": "TX"}}}
    outputs = {"elasticity": 4, "of": ["PD", {"good": "PFX"} | taxed]}
    inputs = [{"good": good, "tax": {"GOVT": {"account": tax}}} for good, tax in [("RK", "TK"), ("PL", "TL")]]
    with pytest.warns(UserWarning) as caught:
        visolve.Model.cge(
            ["PD", "PFX", "RK", "PL"],
            [{"name": "S", "inputs": {"elasticity": 1, "of": inputs}, "outputs": outputs}],
            [{"name": "GOVT", "demand": {"good": "PD", "quantity": 1}}],
            table=reference_data / "cge" / "open123_accounts.csv",
        )
    text = "\n".join(str(warning.message) for warning in caught)
    assert 'column "INVEST" sums to -86.376' in text and 'sector "S"' not in text and 'column "S"' not in text
