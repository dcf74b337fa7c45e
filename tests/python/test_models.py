"""Models and networks, from files and from data."""

import gzip
import pickle
import subprocess

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from pytest import approx

import visolve
from visolve import Model
from visolve.network import Class, Traffic, assign

# Two roads with the times 1 + v and 2 + v.
ROADS = {
    "init_node": [1, 1],
    "term_node": [2, 2],
    "free_flow_time": [1, 2],
    "capacity": [1, 2],
    "b": 1,
    "power": 1,
}


def test_files_pickle_and_give_the_published_values(examples):
    def outcome(path):
        return visolve.solve(pickle.loads(pickle.dumps(Model.read(examples / path)))).outcome

    assert outcome("models/nash5.toml")["sales"]["firm1"]["market"] == approx(36.9325, abs=1e-4)
    assert approx(36.9325, abs=1e-4) in list(outcome("nl/nash5.nl")["x"].values())
    assert list(outcome("models/mathiesen.toml")["prices"].values()) == approx([6, 1, 5])
    assert sum(outcome("programs/portfolio.qps")["x"].values()) == approx(1)
    assert len(visolve.search(Model.read(examples / "nl/kehoe.nl"), 50, seed=1)) == 3
    assert not visolve.solve(Model.read(examples / "nl/no_solution.nl")).success


def test_models_from_data():
    markets = [{"name": 'Zü"rich', "demand": "linear", "intercept": np.int64(10), "slope": 1}]
    firms = pd.DataFrame({"name": ["a", "b"], "unit_cost": 1}).to_dict("records")
    assert visolve.solve(Model.oligopoly(markets, firms)).outcome["prices"] == approx({'Zü"rich': 4})
    ann = {"name": "ann", "endowment": {"bread": 6, "wine": 2}, "weights": {"bread": 1, "wine": 1}}
    economy = Model.economy(["bread", "wine"], [ann], numeraire="bread")
    assert visolve.solve(economy).outcome["prices"]["wine"] == approx(3)


def test_faults_name_their_place():
    with pytest.raises(
        ValueError, match=r"^unknown key `weight` in consumer \"ann\"; did you mean `weights`"
    ):
        Model.economy(["bread"], [{"name": "ann", "weight": {}}])
    with pytest.raises(ValueError, match=r"^line 2: "):
        Model.parse("model = 'economy'\ngods = []")
    with pytest.raises(FileNotFoundError):
        Model.read("missing.toml")
    with pytest.raises(ValueError, match="link 1 from 1 to 2"):
        assign(Traffic(ROADS | {"capacity": [1, -2]}, [[0, 5], [0, 0]]))
    with pytest.raises(ValueError, match="2 → 1"):
        assign(Traffic(ROADS, [[0, 5], [1, 0]]))


@pytest.mark.parametrize("table", [dict, pd.DataFrame, lambda columns: pd.DataFrame(columns).to_records()])
def test_traffic_from_tables(table):
    trips = table({"origin": [1], "destination": [2], "volume": [5]})
    traffic = pickle.loads(pickle.dumps(Traffic(table(ROADS), trips)))
    assignment = pickle.loads(pickle.dumps(assign(traffic)))
    assert assignment.success and assignment.flows == approx([3, 2]) and assignment.total_cost == approx(20)


def test_classes_and_a_matrix_of_trips():
    classes = [
        Class([[0, 1], [0, 0]], toll_factor=10),
        Class(scipy.sparse.dok_array([[0, 2], [0, 0]]), car_equivalents=2),
    ]
    assignment = assign(Traffic(ROADS | {"toll": [1, 0]}, classes))
    assert assignment.class_flows == approx(np.array([[0, 1], [1.5, 0.5]]))


@pytest.mark.parametrize("method", visolve.methods(traffic=True))
def test_braess_by_every_method(examples, method):
    traffic = Traffic.read(examples / "networks/braess_net.tntp", examples / "networks/braess_trips.tntp")
    assert assign(traffic, method=method, tol=1e-5).flows == approx([4, 2, 2, 2, 4], abs=0.05)
    traffic.system_optimum = True
    assert assign(traffic).total_cost == approx(498)


def test_compressed_files_keep_their_names_in_a_pickle(examples, tmp_path):
    for ending in ["nl", "row", "col"]:
        packed = gzip.compress((examples / f"nl/nash5.{ending}").read_bytes())
        (tmp_path / f"nash5.{ending}.gz").write_bytes(packed)
    model = pickle.loads(pickle.dumps(Model.read(tmp_path / "nash5.nl.gz")))
    assert (
        visolve.solve(model).outcome["x"] == visolve.solve(Model.read(examples / "nl/nash5.nl")).outcome["x"]
    )
    with pytest.raises(ValueError, match="cut short"):
        Model.parse(packed[:-1], "nl")


def test_the_command_is_installed(examples):
    statuses = [
        subprocess.run(["visolve", "solve", examples / path], capture_output=True, check=False).returncode
        for path in ["models/nash5.toml", "nl/no_solution.nl", "missing.toml"]
    ]
    assert statuses == [0, 1, 2]


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"gives_way": [np.nan, False]}, {"junctions": 1}, "gives_way.0. is NaN"),
        ({}, {"centroids": pd.Series([False, True])}, "not a mask"),
        ({"Toll": [1, 0]}, {}, "call it 'toll'"),
        ({"toll": pd.Series([1, 0]), "length": pd.Series([1, 0], index=[1, 0])}, {}, "different indexes"),
    ],
)
def test_tables_that_would_be_misread_are_refused(columns, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        assign(Traffic(ROADS | columns, [[0, 5], [0, 0]], **options))
