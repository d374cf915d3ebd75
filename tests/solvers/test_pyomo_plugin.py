"""`dhn.IpoptSolver` on models small enough to solve by hand, through both IPOPTs."""

import subprocess
import sys

import pyomo.environ as pyo
import pytest

import dhn_pyomo as dhn
from dhn_pyomo.core.settings import SolverChoice
from dhn_pyomo.solvers import pyomo_plugin, terms
from dhn_pyomo.solvers.registry import choose_solver
from tests.solvers.unsmooth import UNSMOOTH


@pytest.fixture(params=["cyipopt", "casadi-ipopt"])
def ipopt(request, monkeypatch):
    pytest.importorskip(request.param.removesuffix("-ipopt"))
    monkeypatch.setattr(pyomo_plugin, "choose_solver", lambda: choose_solver(SolverChoice(name=request.param)))
    return dhn.IpoptSolver()


def nearest_point(sign=1):
    """The least x² + y² with x + y ≥ b is b² / 2, so at b = 4 its slope is 4."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], initialize=7)
    model.cost = pyo.Objective(expr=sign * (model.x[0] ** 2 + model.x[1] ** 2), sense=sign)
    model.line = pyo.Constraint(expr=model.x[0] + model.x[1] >= 4)
    model.slack = pyo.Constraint(expr=model.x[0] <= 10)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("is_scaled", [False, True])
def test_values_and_multipliers_are_in_the_models_units(ipopt, sign, is_scaled):
    model = nearest_point(sign)
    if is_scaled:
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        model.scaling_factor.update([(model.x, 10), (model.line, 0.1), (model.cost, 3)])
    results = ipopt.solve(model)
    assert pyo.check_optimal_termination(results) and results.solver.iterations > 0
    assert model.x[:]() == pytest.approx([2, 2])
    assert (model.dual[model.line], model.dual[model.slack]) == pytest.approx((4 * sign, 0), abs=1e-6)


def test_a_factor_on_an_indexed_component_scales_each_member(ipopt):
    """IPOPT moves a start 0.01 away from its bound, in the units that it sees."""
    model = nearest_point()
    model.x.setlb(0)
    model.x[:] = 0
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[model.x] = 1000
    ipopt.solve(model, options={"max_iter": 0, "bound_relax_factor": 0})
    assert model.x[:]() == pytest.approx([1e-5, 1e-5])


def test_a_multiplier_does_not_outlive_its_constraint(ipopt):
    model = nearest_point()
    ipopt.solve(model)
    model.line.deactivate()
    ipopt.solve(model)
    assert model.line not in model.dual and model.x[0]() == pytest.approx(0, abs=1e-6)


def test_a_solves_options_override_the_solvers(ipopt):
    ipopt.options["max_iter"] = 1
    assert ipopt.solve(nearest_point()).solver.termination_condition == "maxIterations"
    assert pyo.check_optimal_termination(ipopt.solve(nearest_point(), options={"max_iter": 50}))


@pytest.mark.parametrize(
    "spoil",
    [lambda x: x.setub(1), lambda x: x.fix(1), lambda x: (x.setlb(1), x.setub(1)), lambda x: (x.setlb(5), x.setub(3))],
    ids=["bounded", "fixed", "pinched", "crossed"],
)
def test_an_infeasible_model_is_never_called_optimal(ipopt, spoil):
    model = nearest_point()
    spoil(model.x)
    results = ipopt.solve(model)
    assert results.solver.termination_condition == "infeasible" and not pyo.check_optimal_termination(results)


def test_a_feasible_model_without_a_free_variable_is_solved(ipopt):
    model = nearest_point()
    model.x.fix(2)
    assert pyo.check_optimal_termination(ipopt.solve(model))


def test_an_unbounded_model_says_so(ipopt):
    model = nearest_point()
    model.cost.expr = -(model.x[1] ** 2)
    assert ipopt.solve(model).solver.termination_condition == "unbounded"


def test_a_free_integer_is_refused_by_name(ipopt):
    model = nearest_point()
    model.x[1].domain = pyo.Integers
    with pytest.raises(dhn.InputError, match=r"x\[1\].*SCIP"):
        ipopt.solve(model)
    model.x[1].fix(1)
    ipopt.solve(model)
    assert model.x[0]() == pytest.approx(3)


@pytest.mark.parametrize("kind", UNSMOOTH)
def test_what_ipopt_cannot_honour_is_refused_by_name(kind):
    model = nearest_point()
    model.x.setlb(0)
    model.x.setub(10)
    UNSMOOTH[kind](model, *model.x.values())
    with pytest.raises(dhn.InputError, match="mine"):
        dhn.IpoptSolver().solve(model)
    model.del_component("mine")
    model.del_component("mine_disjuncts")
    model.del_component("use")
    assert pyo.check_optimal_termination(dhn.IpoptSolver().solve(model))


@pytest.mark.parametrize(("is_strict", "total"), [(True, 6), (False, 4)])
def test_a_strict_condition_stays_strict(ipopt, is_strict, total):
    model = nearest_point()
    model.level = pyo.Var(initialize=1)
    model.level.fix()
    condition = model.level < 1 if is_strict else model.level <= 1
    model.line.set_value(model.x[0] + model.x[1] >= pyo.Expr_if(condition, 4, 6))
    assert pyo.check_optimal_termination(ipopt.solve(model)) and sum(model.x[:]()) == pytest.approx(total)


def test_an_answer_that_pyomo_finds_wrong_is_not_optimal(ipopt, monkeypatch):
    add = terms.Terms.add
    monkeypatch.setattr(terms.Terms, "add", lambda self, row, node, factor=1.0: add(self, row, node, 2 * factor))
    results = ipopt.solve(nearest_point())
    assert not pyo.check_optimal_termination(results) and "line does not hold" in results.solver.message


def test_the_log_is_printed_only_on_request(ipopt, capfd):
    ipopt.solve(nearest_point())
    assert capfd.readouterr().out == ""
    ipopt.solve(nearest_point(), tee=True)
    assert "Optimal Solution Found" in capfd.readouterr().out


def test_importing_the_package_does_not_import_pyomo():
    subprocess.run([sys.executable, "-c", "import sys, dhn_pyomo; assert 'pyomo' not in sys.modules"], check=True)
