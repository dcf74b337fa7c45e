"""Pyomo calls the command as it calls PATH."""

import logging
import shutil

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

OPTIMAL = pyo.TerminationCondition.optimal


@pytest.fixture(params=["path", "asl:visolve"])
def solver(request):
    executable = shutil.which("visolve")
    assert executable, "visolve is not on the PATH"
    if request.param == "path":
        return pyo.SolverFactory("path", executable=executable)
    return pyo.SolverFactory("asl:visolve")


def oligopoly():
    """Three firms with inverse demand 100 / Q. The last is priced out."""
    model = pyo.ConcreteModel()
    model.q = pyo.Var(range(3), initialize=1.0)
    model.price = pyo.Var()
    model.total = pyo.Expression(expr=sum(model.q.values()))
    model.demand = pyo.Constraint(expr=model.price * model.total == 100)

    def profit(model, firm):
        margin = [1, 1, 3][firm] - model.price * (1 - model.q[firm] / model.total)
        return complements(model.q[firm] >= 0, margin >= 0)

    model.profit = Complementarity(range(3), rule=profit)
    return model


def single(condition):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=1.0)
    model.c = Complementarity(expr=complements(model.x >= 0, condition(model.x) >= 0))
    return model


def ending(solver, model, **options):
    return solver.solve(model, load_solutions=False, options=options).solver.termination_condition


def test_values_come_back(solver):
    model = oligopoly()
    result = solver.solve(model, options={"convergence_tolerance": 1e-10, "crash_method": "none"})
    assert result.solver.termination_condition == OPTIMAL
    assert [q.value for q in model.q.values()] == pytest.approx([25, 25, 0], abs=1e-8)
    assert model.price.value == pytest.approx(2)


def test_a_model_without_a_solution_is_not_optimal(solver):
    assert ending(solver, single(lambda x: -1 - x)) == pyo.TerminationCondition.infeasible
    assert ending(solver, single(lambda x: -1 - x**2)) == pyo.TerminationCondition.maxIterations


def test_limits_are_reported(solver):
    assert ending(solver, oligopoly(), major_iteration_limit=1) != OPTIMAL
    assert ending(solver, oligopoly(), time_limit=0) != OPTIMAL
    assert ending(solver, oligopoly()) == OPTIMAL


def test_an_objective_that_chooses_among_equilibria_is_refused_by_name(solver, caplog):
    model = oligopoly()
    model.tax = pyo.Var(bounds=(0, 1))
    model.demand.set_value((model.price + model.tax) * model.total == 100)
    model.welfare = pyo.Objective(expr=model.price)
    with caplog.at_level(logging.ERROR), pytest.raises(Exception, match="did not exit normally"):
        solver.solve(model, symbolic_solver_labels=True)
    assert "objective (welfare)" in caplog.text


def exchange(share=0.5):
    """Each of two goods takes this share of the income. Only at one half does Walras' law hold."""
    model = pyo.ConcreteModel()
    model.p = pyo.Var(range(2), initialize={0: 1, 1: 3})
    income = model.p[0] + model.p[1]
    model.market = Complementarity(
        range(2), rule=lambda model, k: complements(model.p[k] >= 0, 1 - share * income / model.p[k] >= 0)
    )
    return model


def test_a_fixed_price_is_a_numeraire_and_its_market_must_clear(solver):
    model = exchange()
    model.p[0].fix(2)
    assert solver.solve(model).solver.termination_condition == OPTIMAL and model.p[1].value == pytest.approx(
        2
    )
    model = exchange(0.6)
    model.p[0].fix(2)
    assert ending(solver, model) != OPTIMAL


@pytest.mark.parametrize("fading", [lambda x: -1 / x, lambda x: -pyo.exp(-x)])
def test_a_row_that_fades_is_not_solved(solver, fading):
    assert ending(solver, single(fading)) != OPTIMAL


@pytest.mark.parametrize(
    ("row", "root"), [(lambda x: 1e-8 - x**-2, 1e4), (lambda x: x**3, 0), (lambda x: (x - 2) ** 3, 2)]
)
def test_small_terms_still_solve(solver, row, root):
    model = single(row)
    assert solver.solve(model).solver.termination_condition == OPTIMAL
    assert model.x.value == pytest.approx(root, rel=1e-3, abs=1e-2)


def test_prices_that_fall_to_zero_are_no_equilibrium(solver):
    model = pyo.ConcreteModel()
    model.p = pyo.Var(range(2), initialize=1.0)
    model.at_cost = pyo.Constraint(expr=model.p[0] == 1.05 * model.p[1])
    model.clears = pyo.Constraint(expr=model.p[0] ** 2 / model.p[1] == model.p[1])
    assert ending(solver, model) != OPTIMAL


def test_an_objective_beside_a_square_model_is_ignored_only_at_an_isolated_solution(solver):
    model = oligopoly()
    model.token = pyo.Objective(expr=model.price)
    assert solver.solve(model).solver.termination_condition == OPTIMAL
    assert model.price.value == pytest.approx(2)

    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), initialize=1.0)
    model.c = Complementarity(range(2), rule=lambda m, k: complements(m.x[k] >= 0, m.x[0] + m.x[1] - 2 >= 0))
    model.least = pyo.Objective(expr=model.x[0])
    assert solver.solve(model, load_solutions=False).solver.termination_condition != OPTIMAL


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_a_program_gets_its_optimum_and_dual_values(solver, sense):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3))
    model.loss = pyo.Objective(expr=sense * sum(x**2 for x in model.x.values()), sense=sense)
    model.floor = pyo.Constraint(expr=model.x[0] >= 1)
    model.range = pyo.Constraint(expr=(-5, model.x[1], -2))
    model.level = pyo.Constraint(expr=model.x[2] == 3)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = solver.solve(model)
    assert result.solver.termination_condition == OPTIMAL and "local" not in result.solver.message
    assert [x.value for x in model.x.values()] == pytest.approx([1, -2, 3])
    duals = [model.dual[row] for row in (model.floor, model.range, model.level)]
    assert duals == pytest.approx([2 * sense, -4 * sense, 6 * sense])


def test_the_optimum_of_a_nonconvex_program_is_called_local(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=0)
    model.loss = pyo.Objective(expr=model.x**4 / 4 - model.x**3 / 3 - model.x**2)
    assert "local" in solver.solve(model).solver.message
    assert model.x.value == pytest.approx(2)


@pytest.mark.parametrize(("share", "warns"), [(0.5, False), (0.4, True)])
def test_the_dropped_row_of_a_numeraire_is_checked(solver, share, warns):
    model = exchange(share)
    model.p[0].bounds = (1, 1)
    result = solver.solve(model, symbolic_solver_labels=True)
    assert result.solver.termination_condition == OPTIMAL
    assert ("p[0] is fixed" in result.solver.message) == warns
