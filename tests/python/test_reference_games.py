"""The games of the reference data, judged by Python's own reading of their formulas and by SciPy.

`pytest -m reference` runs them.
"""

import json
import re
import tomllib

import numpy as np
import pytest
from scipy.optimize import minimize

import visolve

pytestmark = pytest.mark.reference


def value(formula, x):
    return eval(
        formula.replace("^", "**"), {"__builtins__": {}, "log": np.log, "exp": np.exp, "sqrt": np.sqrt}, x
    )


def slacks(constraints, x):
    """Numbers that are all at least 0 if the constraints hold."""
    found = []
    for left, relation, right in (re.split("(<=|>=|==)", text) for text in constraints):
        excess = value(left, x) - value(right, x)
        found += {"<=": [-excess], ">=": [excess], "==": [excess, -excess]}[relation]
    return np.array(found)


def gain(game, player, x):
    """The most that SLSQP gains for the player, from the present choice and from ten others."""
    names, random = player["chooses"], np.random.default_rng(0)
    constraints = [*player.get("subject_to", {}).values(), *game.get("shared", {}).values()]
    loss = player.get("minimize") or f"-({player['maximize']})"
    limits = [game["variables"][name] for name in names]
    lower, upper = (
        np.array([limit.get(key, end) for limit in limits])
        for key, end in [("lower", -np.inf), ("upper", np.inf)]
    )
    own = np.array([x[name] for name in names])
    assert np.all((lower <= own) & (own <= upper)) and np.all(slacks(constraints, x) > -1e-7)

    def moved(choice):
        return x | dict(zip(names, choice, strict=True))

    best = value(loss, x)
    for spread in [0] + [0.1, 1] * 5:
        reply = minimize(
            lambda choice: value(loss, moved(choice)),
            np.clip(own + spread * (1 + abs(own)) * random.normal(size=len(own)), lower, upper),
            method="SLSQP",
            bounds=list(zip(lower, upper, strict=True)),
            constraints=[{"type": "ineq", "fun": lambda choice: slacks(constraints, moved(choice))}]
            * bool(constraints),
            tol=1e-12,
        )
        if np.all(slacks(constraints, moved(reply.x)) > -1e-9):
            best = min(best, reply.fun)
    return (value(loss, x) - best) / max(1, abs(best))


def test_every_game_solves_from_no_start(reference_data):
    answers = json.loads((reference_data / "games" / "answers.json").read_text())
    assert len(answers) == 18
    for name, answer in answers.items():
        solution = visolve.solve(visolve.Model.read(reference_data / "games" / f"{name}.toml"))
        game, x = (
            tomllib.loads((reference_data / "games" / f"{name}.toml").read_text()),
            solution.outcome["x"],
        )
        assert solution.success, name
        assert not answer["variational"] or x == pytest.approx(answer["computed"], abs=1e-6), name
        assert max(gain(game, player, x) for player in game["player"]) < 1e-7, name


def test_the_judge_sees_a_gain(reference_data):
    game = tomllib.loads((reference_data / "games" / "harker.toml").read_text())
    assert gain(game, game["player"][0], dict.fromkeys(game["variables"], 1.0)) > 0.1
