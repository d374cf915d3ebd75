"""Limits on broken pipes, on a square of streets with the plant at one corner."""

from dataclasses import replace

import numpy as np
import pytest

import dhn_pyomo as dhn
from dhn_pyomo.search.budget import Budget
from dhn_pyomo.search.designing import Designer
from dhn_pyomo.search.loop import best_design
from dhn_pyomo.search.options import SearchOptions
from dhn_pyomo.search.planner import Planner
from dhn_pyomo.search.securing import secured as securing
from dhn_pyomo.search.securing.plans import run_as, within_rules_m
from dhn_pyomo.search.securing.securer import Securer
from dhn_pyomo.verify.breaks import check_breaks
from tests.case_files import BOILER, graph_case, problem_of, refusal, street_case
from tests.secure_designs import strain_after_breaks

FILES = {
    "nodes.csv": "id,x,y\np,0,0\na,500,0\nb,500,500\nc,0,500\nd,600,500\ne,700,500\n",
    "consumers.csv": "id,node,peak_kw,zone\nA,a,400,\nB,b,300,care\nC,c,200,\nD,d,30,\nE,e,20,\n",
}
ROUTES = "id,from_node,to_node,length_m\npa,p,a,500\nab,a,b,500\nbc,b,c,900\npc,p,c,500\nbd,b,d,100\nde,d,e,100\n"
MAIN = BOILER | {"node": "p", "heat_cost_eur_per_kwh": 0.03, "capacity_cost_eur_per_kw": 100}


def square(folder, routes=ROUTES, producers=(MAIN,), **keys):
    return graph_case(folder, FILES | {"routes.csv": routes}, producers=list(producers), defaults="planning", **keys)


def solved(case):
    return dhn.solve(case, jobs=1, effort="quick")


def test_the_ring_is_closed_and_is_no_wider_than_the_limit_asks(tmp_path):
    plain = solved(square(tmp_path))
    result = solved(case := square(tmp_path, security={"max_unserved_kw": 100}))
    assert set(result.pipes["id"]) - set(plain.pipes["id"]) == {"bc"}
    assert 95 < result.pipes["unserved_kw_if_broken"].max() <= 100
    assert (strain_after_breaks(result) <= 1).all()
    assert "pa" in result.summary["security"]["failure_periods"]
    price_eur = result.summary["cost_eur"]["total"] - plain.summary["cost_eur"]["total"]
    assert result.summary["security"]["price_eur"] == pytest.approx(price_eur)
    assert "Price of this security" in (result.write(tmp_path / "out") / "report.html").read_text(encoding="utf-8")
    assert dhn.evaluate(case, tmp_path / "out", jobs=1).summary["status"] == "solved"
    insecure = dhn.evaluate(case, plain, jobs=1).summary
    assert insecure["status"] == "breaks_limits" and "'pa' leaves 750 kW unserved" in insecure["warnings"][0]


def test_a_limit_that_the_cheapest_design_keeps_costs_nothing(tmp_path):
    assert solved(square(tmp_path, security={"max_unserved_kw": 750})).summary["security"]["price_eur"] == 0


def test_a_protected_consumer_gets_all_its_heat(tmp_path):
    result = solved(square(tmp_path, security={"never_cut_off": ["care"]}))
    assert result.summary["loops"] == 1 and (strain_after_breaks(result) <= 1.005).all()


def test_a_standby_plant_is_cheaper_than_a_long_ring(tmp_path):
    standby = MAIN | {"name": "standby", "node": "b", "heat_cost_eur_per_kwh": 0.2}
    result = solved(square(tmp_path, producers=[MAIN, standby], security={"max_unserved_kw": 250}))
    lost_kw = result.states["producers"].query("period == 'peak'")["heat_kw"].sum() - 950
    assert result.summary["loops"] == 0
    assert 750 - 250 < result.producers["capacity_kw"][1] < 750 - 250 + lost_kw
    assert (strain_after_breaks(result) <= 1.005).all()


def test_a_limit_that_no_design_keeps_is_refused_with_the_place(tmp_path):
    message = refusal(square(tmp_path, security={"max_unserved_kw": 10}), error=dhn.InfeasibleError)
    assert "route 'bd'" in message and "max_unserved_kw to 50" in message
    message = refusal(square(tmp_path, security={"never_cut_off": ["D"]}), error=dhn.InfeasibleError)
    assert "route 'bd', whose break cuts off consumer 'D'" in message
    assert "no consumer or zone 'cars'" in refusal(square(tmp_path, security={"never_cut_off": ["cars"]}))


def test_a_thin_existing_ring_is_no_way_round(tmp_path):
    rows = [f"{row},{0.02 if row.startswith('bc') else ''}" for row in ROUTES.splitlines()]
    routes = "\n".join([rows[0] + "existing_diameter_m", *rows[1:]])
    with pytest.raises(dhn.InfeasibleError, match="a break of route 'pa' leaves"):
        solved(square(tmp_path, routes, security={"max_unserved_kw": 100}))


def test_a_plants_only_pipe_is_laid_twice(tmp_path):
    ring, houses = (
        ["LINESTRING (30 0, 200 0, 200 90)", "LINESTRING (30 0, 30 90, 200 90)"],
        ["POINT (90 20)", "POINT (150 70)"],
    )
    result = solved(case := street_case(tmp_path, ring, houses, time_series={}, security={"max_unserved_kw": 5}))
    pipes = result.pipes.set_index("id")
    assert {"p_boiler", "p_boiler_second"} <= set(pipes.index) and len(result.periods) > 1
    assert pipes["unserved_kw_if_broken"].drop(pipes.index[pipes.index.str.startswith("s_")]).max() <= 10
    assert pipes["unserved_kw_if_broken"][["p_boiler", "p_boiler_second"]].max() <= 5
    assert (strain_after_breaks(result) <= 1.005).all()
    assert dhn.evaluate(case, result.write(tmp_path / "out"), jobs=1).summary["status"] == "solved"


def test_a_ready_graphs_lead_gets_a_second_pipe_only_if_no_other_plant_could_stand_in(tmp_path):
    def routes(most_kw):
        far = MAIN | {"name": "far", "node": "b", "max_capacity_kw": most_kw}
        case = square(
            tmp_path, ROUTES + "lead,q,p,40\n", [MAIN | {"node": "q"}, far], security={"max_unserved_kw": 100}
        )
        (tmp_path / "nodes.csv").write_text(FILES["nodes.csv"] + "q,-40,0\n")
        return set(problem_of(case).routes.ids)

    assert routes(200) - routes(900) == {"lead_second"}


def with_optional(folder, prices, routes=ROUTES, **security):
    case = square(folder, routes, security=security)
    header, *rows = FILES["consumers.csv"].splitlines()
    rows = [f"{row},{prices.get(row[0], '')}" for row in rows]
    (folder / "consumers.csv").write_text("\n".join([f"{header},alternative_cost_eur_per_kwh", *rows]))
    return case


def test_an_optional_consumer_that_no_ring_reaches_is_left_out(tmp_path):
    result = solved(with_optional(tmp_path, {"D": 0.5, "E": 0.4}, max_unserved_kw=40))
    assert set(result.consumers["id"]) == set("ABCD") and result.summary["status"] == "solved"


@pytest.mark.parametrize(("price", "is_connected"), [(0.08, False), (0.2, True)])
def test_an_optional_consumer_is_kept_only_if_it_pays_for_its_ring(tmp_path, price, is_connected):
    plain = solved(with_optional(tmp_path, {"B": price}))
    result = solved(with_optional(tmp_path, {"B": price}, max_unserved_kw=500))
    assert "B" in set(plain.consumers["id"])
    assert ("B" in set(result.consumers["id"])) == is_connected == bool(result.summary["loops"])
    value_eur = [one.summary["connections"]["net_present_value_eur"] for one in (plain, result)]
    assert result.summary["security"]["price_eur"] == pytest.approx(value_eur[0] - value_eur[1], rel=1e-3)


@pytest.mark.parametrize("stop", ["time_limit", "interrupted"])
def test_a_stop_gives_the_first_secure_design(tmp_path, monkeypatch, stop):
    def stopped(*_arguments):
        assert stop == "interrupted"
        raise KeyboardInterrupt

    case = dhn.load_case(square(tmp_path, security={"max_unserved_kw": 100}))
    options = SearchOptions(jobs=1, effort="quick")
    plain = best_design(case.problem, options)
    monkeypatch.setattr(securing, "sized_with_failures", stopped)
    found = securing.secured(plain, replace(options, time_limit_s=1e-9 if stop == "time_limit" else None))
    assert found.status == stop and found.design.verified
    assert check_breaks(found.problem, found.design)[0].value <= 100


def test_a_ring_takes_a_boosters_place(tmp_path):
    booster = {"name": "booster", "node": "a", "fixed_cost_eur": 1000}
    keys = {"boosters": [booster], "pumps": {"max_differential_pressure_pa": 1.5e5}}
    assert solved(square(tmp_path, **keys)).details["boosters"]["built"].all()
    result = solved(square(tmp_path, security={"max_unserved_kw": 600}, **keys))
    assert result.summary["loops"] == 1 and not result.details["boosters"]["built"].any()
    assert (strain_after_breaks(result) <= 1.005).all()


def test_a_standby_plant_takes_over_a_part_of_the_peak(tmp_path):
    standby = MAIN | {"name": "standby", "node": "b", "heat_cost_eur_per_kwh": 0.2, "fixed_cost_eur": 3e4}
    result = solved(square(tmp_path, producers=[MAIN, standby], security={"max_unserved_kw": 500}, time_series={}))
    main_kw, standby_kw = result.producers["capacity_kw"]
    assert standby_kw > 250 and main_kw < 900 and result.pipes["unserved_kw_if_broken"].max() <= 500


def test_a_ring_is_not_widened_for_houses_that_it_brings_cool_water(tmp_path):
    cool = MAIN | {"name": "cool", "node": "a", "supply_temperature_c": 55, "heat_cost_eur_per_kwh": 0.001}
    problem = problem_of(square(tmp_path, producers=[MAIN, cool]))
    design = best_design(problem, SearchOptions(effort="quick", jobs=1)).design
    with_ring_m = np.where(design.built, design.diameter_m, 0.05)
    assert design.capacity_kw[1] > 0 and not run_as(problem, design, with_ring_m, design.capacity_kw).verified
    assert (within_rules_m(problem, design, with_ring_m) < 1.5 * with_ring_m).all()


def test_the_loop_prices_what_a_ring_does_to_the_operation(tmp_path):
    cool = MAIN | {"name": "cool", "node": "a", "supply_temperature_c": 55, "heat_cost_eur_per_kwh": 0.001}
    problem = problem_of(square(tmp_path, producers=[MAIN, cool], security={"max_unserved_kw": 100}, time_series={}))
    budget = Budget(options := SearchOptions(effort="quick", jobs=1), 1.0)
    planner = Planner(problem, options, budget, None)
    securer = Securer(Designer(options, budget, None).design, planner.districts, budget, None)
    trial = securer.design(planner.most_promising())
    price_eur = securing.secured(Designer(options, budget, None).prove(trial), options).extras["security"]["price_eur"]
    assert trial.built.all() and trial.security_eur == pytest.approx(price_eur, rel=0.02)
