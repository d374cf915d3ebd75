import pyomo.environ as pyo
import pytest

import dhn_pyomo as dhn
from tests.examples import GRID, TINY, loaded, solved


def total_eur(result):
    return result.summary["cost_eur"]["total"]


def widest(result):
    return result.pipes.set_index("id")["diameter_m"].nlargest(1)


@pytest.mark.parametrize("factor", [0.8, 3])
def test_layout_and_superstructure_agree_on_a_pipe_held_far_from_its_optimum(factor):
    ((route, best_m),) = widest(solved(GRID)).items()
    results = []
    for layout in (solved(GRID), None):
        model = dhn.build_model(loaded(GRID), layout)
        model.held = pyo.Constraint(expr=model.diameter_m[route] == factor * best_m)
        results.append(dhn.solve_model(model))
        assert results[-1].pipes.set_index("id")["diameter_m"][route] == pytest.approx(factor * best_m, rel=1e-5)
        assert pyo.value(model.held.upper) == factor * best_m
    assert total_eur(solved(GRID)) < total_eur(results[1]) <= total_eur(results[0]) * (1 + 1e-5)


def test_a_pipe_too_thin_for_its_layout_is_refused_and_the_superstructure_goes_round_it():
    def thin(layout):
        model = dhn.build_model(loaded(TINY), layout)
        model.thin_main = pyo.Constraint(expr=model.diameter_m["main_street"] <= 0.024)
        return dhn.solve_model(model)

    with pytest.raises(dhn.InfeasibleError, match="thin_main"):
        thin(solved(TINY))
    assert list(thin(None).pipes["id"]) == ["school_lane", "footpath"]


def test_a_constraint_on_a_periods_flow_is_honoured():
    result = solved(GRID)
    flows = result.states["pipes"].query("period == 'peak'").set_index("id")["flow_m3_per_s"]
    route = flows.abs().idxmax()
    model = dhn.build_model(loaded(GRID), result)
    model.more = pyo.Constraint(expr=model.period["peak"].flow_m3_per_s[route] / flows[route] >= 1.05)
    changed = dhn.solve_model(model).states["pipes"].query("period == 'peak'").set_index("id")["flow_m3_per_s"]
    assert changed[route] == pytest.approx(1.05 * flows[route], rel=1e-4)


@pytest.mark.parametrize("share", [0.1, 0.4])
def test_a_least_share_of_the_heat_is_met_even_if_flows_must_turn_round(share):
    free = solved(GRID)
    model, weights = dhn.build_model(loaded(GRID), free), free.periods.set_index("name")["weight"]
    mean_kw = {p: sum(weight * model.period[t].heat_kw[p] for t, weight in weights.items()) for p in model.producers}
    model.contract = pyo.Constraint(expr=mean_kw["boiler"] >= share * sum(mean_kw.values()))
    assert dhn.solve_model(model).summary["heat_share"]["boiler"] == pytest.approx(share, rel=1e-4)
