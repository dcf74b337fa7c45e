"""Calibrated economies from Python."""

import pickle
import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest
from distributed import Client
from economies import model_of, residual, trade_model

import visolve


@pytest.fixture
def reform(examples):
    return visolve.Model.read(examples / "cge" / "tax_reform.toml")


@pytest.mark.parametrize(("seeds", "most"), [([*range(200), 801], 10), (range(3), 18)])
def test_seeded_trade_models_solve(seeds, most):
    methods = set()
    for seed in seeds:
        data = trade_model(seed, most)
        with warnings.catch_warnings(action="error"):
            solution = visolve.solve(model_of(data).scenario("tariffs"))
        assert solution.success and residual(data, data["scenario"][0], solution.outcome) < 1e-7, seed
        methods.update(solution.method.split(", "))
    assert ("continuation" if most == 10 else "newton-krylov") in methods


def test_the_residual_sees_a_wrong_answer():
    data = trade_model(1)
    outcome = visolve.solve(model_of(data).with_parameters({"shock": 0.9})).outcome
    assert residual(data, data["scenario"][0], outcome) > 1e-3


def as_cge(economy):
    """A released economy in the format for calibrated ones."""

    def nest(elasticity, amounts, sign=1):
        return {
            "elasticity": elasticity,
            "of": [
                {"good": good, "quantity": sign * amount}
                for good, amount in amounts.items()
                if sign * amount > 0
            ],
        }

    nothing = {"good": economy["goods"][0], "quantity": 0}
    sectors = [
        {"name": activity["name"]}
        | {
            key: side if (side := nest(0, activity["net_output"], sign))["of"] else nothing
            for key, sign in [("inputs", -1), ("outputs", 1)]
        }
        for activity in economy.get("activity", ())
    ]
    consumers = [
        {
            "name": consumer["name"],
            "endowment": consumer["endowment"],
            "demand": nest(consumer.get("elasticity", 1), consumer["weights"]),
        }
        for consumer in economy["consumer"]
    ]
    return {"goods": economy["goods"], "sector": sectors, "consumer": consumers}


@pytest.mark.parametrize(
    "name", ["scarf10", "scarf_unstable", "scarf_hansen6", "scarf_hansen14", "mathiesen", "kehoe"]
)
def test_the_released_economies_agree_with_their_statements_in_this_format(examples, name):
    path = examples / "models" / f"{name}.toml"
    with warnings.catch_warnings(action="ignore"):
        restated = model_of(as_cge(tomllib.loads(path.read_text())))

    def equilibria(model):
        found = visolve.search(model, starts=60) if name == "kehoe" else [visolve.solve(model)]
        assert all(solution.success for solution in found)
        prices = [np.array(list(solution.outcome["prices"].values())) for solution in found]
        levels = [list(solution.outcome["activity_levels"].values()) for solution in found]
        return np.array(
            sorted(
                np.round(
                    [[*(price / price.sum()), *level] for price, level in zip(prices, levels, strict=True)], 7
                ).tolist()
            )
        )

    released = equilibria(visolve.Model.read(path))
    assert len(released) == (3 if name == "kehoe" else 1)
    assert equilibria(restated) == pytest.approx(released, abs=1e-6)


def test_a_frame_a_workbook_and_a_file_give_the_same_model(examples, reform, tmp_path):
    data = tomllib.loads((examples / "cge" / "tax_reform.toml").read_text())
    frame, workbook = pd.read_csv(examples / "cge" / "accounts.csv", index_col=0), tmp_path / "accounts.xlsx"
    with pd.ExcelWriter(workbook) as writer:
        frame.to_excel(writer, sheet_name="2020", startrow=2, startcol=1)
        writer.sheets["2020"]["A1"] = "Accounts"
        (2 * frame).to_excel(writer, sheet_name="2021")
    expected = visolve.solve_scenarios(reform).frame()
    for table in (frame, examples / "cge" / "accounts.csv", {"file": workbook, "sheet": "2020"}):
        with warnings.catch_warnings(action="error"):
            pd.testing.assert_frame_equal(
                visolve.solve_scenarios(model_of(data, table=table)).frame(), expected
            )
    with pytest.raises(ValueError, match='needs `sheet`.*"2020", "2021"'):
        model_of(data, table=workbook)
    frame.astype(object).replace(15, "=5+10").to_excel(workbook)
    with pytest.raises(ValueError, match="cell B5 .* no saved value"):
        model_of(data, table=workbook)
    with pytest.raises(TypeError, match="a path or a pandas frame"):
        model_of(data, table=[[1]])


def test_scenarios_stand_side_by_side(reform):
    results = visolve.solve_scenarios(reform)
    levels, changes = results.frame(), results.frame(percent=True)
    assert results.success and list(levels) == ["benchmark", *reform.scenarios] == [
        "benchmark",
        "halved",
        "abolished",
    ]
    assert levels.loc[("incomes", "owners"), "benchmark"] == pytest.approx(80)
    assert changes.loc["prices", "halved"].tolist() == pytest.approx(
        100 * (levels.loc["prices", "halved"] - 1)
    )
    assert len(results.plot("prices").containers) == 2
    assert visolve.solve_scenarios(reform, max_iterations=1).frame()["abolished"].isna().all()
    with pytest.raises(ValueError, match="did you mean `halved`"):
        reform.scenario("halve")


def test_a_pickle_keeps_the_table_the_scenario_and_the_parameters(examples, tmp_path):
    for name in ("tax_reform.toml", "accounts.csv"):
        (tmp_path / name).write_bytes((examples / "cge" / name).read_bytes())
    model = visolve.Model.read(tmp_path / "tax_reform.toml").scenario("halved").with_parameters({"sigma": 2})
    (tmp_path / "accounts.csv").unlink()
    assert (
        visolve.solve(pickle.loads(pickle.dumps(model))).outcome["prices"]
        == visolve.solve(model).outcome["prices"]
    )


def test_a_sweep_over_an_elasticity_on_dask_bears_out_the_sensitivity(reform):
    model = reform.scenario("abolished")
    slope = model.sensitivities(visolve.solve(model), ["sigma"])["sigma"]["equivalent_variation.owners"]
    with Client(n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
        runs = visolve.sweep(
            lambda sigma: model.with_parameters({"sigma": sigma}), [0.799, 0.801], executor=client, tol=1e-12
        )
    below, above = (run.outcome["equivalent_variation"]["owners"] for run in runs)
    assert slope == pytest.approx((above - below) / 0.002, rel=1e-4)
