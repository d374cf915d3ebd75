"""Choices that are right only if consumers, plants, stores and routes are decided together."""

from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import dhn_pyomo as dhn
from dhn_pyomo.core.plants.store import Store
from dhn_pyomo.search.planning.review import reviewed
from dhn_pyomo.search.whole_year import proof
from dhn_pyomo.solvers.linear import SolverError
from tests.case_files import SHARED, needs_shared
from tests.districts import district
from tests.examples import ROOT
from tests.plans import ALL_YEAR, LIFETIME_HOURS, designed, lossless, with_columns
from tests.search.whole_year.years import BASE, GAS, at_one_site, on_hours

TOGETHER = SHARED / "faults/together"
WORKS = np.tile(np.arange(24) < 8, 20)
FACTORY = GAS | {"name": "factory", "heat_cost_eur_per_kwh": 0.0, "capacity_cost_eur_per_kw": 1}


def with_a_factory(problem):
    """It runs for a third of each day, so it needs a tank to serve the rest."""
    problem = on_hours(
        lossless(problem), np.ones(len(WORKS)), availability=np.column_stack([WORKS | True, WORKS]) * 1.0
    )
    tank = Store(name="tank", beside="factory", capacity_cost_eur_per_kwh=0.5).with_temperatures(80, 40)
    return replace(problem, stores=(tank,))


def test_a_remote_source_that_pays_only_with_its_tank_is_reached_and_the_bound_pays_for_its_pipe():
    problem = with_a_factory(district([(0, 1, 1), (1, 2, 70)], {1: 100}, {0: GAS, 2: FACTORY}, ALL_YEAR))
    solution = designed(problem, bound=True)
    assert not designed(replace(problem, stores=())).design.built[1]
    assert solution.design.built[1] and solution.design.store_kwh[0] == pytest.approx(1600, rel=0.02)
    assert solution.design.cost.pipes / 2 < solution.bound_eur < solution.design.cost.total


def test_a_house_that_pays_only_with_the_tank_is_connected():
    problem = district([(0, 1, 1), (1, 2, 1), (2, 3, 1)], {2: 100, 3: 100}, {0: GAS, 1: FACTORY}, ALL_YEAR)
    problem = with_a_factory(with_columns(problem, "consumers", alternative_cost_eur_per_kwh=[np.nan, 0.04]))
    assert len(designed(replace(problem, stores=())).problem.consumers) == 1
    assert len(designed(problem).problem.consumers) == 2


@pytest.mark.parametrize("seed", range(3))
def test_the_gain_on_random_prizes_is_the_exact_one_and_is_proven(seed):
    random, grid = np.random.default_rng(seed), nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4))
    nx.set_edge_attributes(grid, {edge: random.uniform(50, 150) for edge in grid.edges}, "weight")
    prize_eur = np.append(0, random.uniform(0, 1.2e5, 11))
    free = {"name": "free", "supply_temperature_c": 80}
    problem = lossless(district([*grid.edges(data="weight")], dict.fromkeys(range(1, 12), 0.1), {0: free}, ALL_YEAR))
    problem = with_columns(problem, "consumers", alternative_cost_eur_per_kwh=prize_eur[1:] / (0.1 * LIFETIME_HOURS))
    eur_per_m = problem.prices.pipe_investment_eur_per_m(np.array([problem.pipes.min_diameter_m]))[0]
    parts = (grid.subgraph([0, *rest]) for count in range(1, 12) for rest in combinations(range(1, 12), count))
    exact_eur = max(
        prize_eur[list(part)].sum() - eur_per_m * nx.minimum_spanning_tree(part).size("weight")
        for part in parts
        if nx.is_connected(part)
    )
    solution = reviewed(designed(problem, bound=True))
    figures, tolerance_eur = solution.extras["connections"], 1e-3 * solution.design.cost.total
    assert figures["net_present_value_eur"] == pytest.approx(exact_eur, abs=tolerance_eur)
    assert figures["most_net_present_value_eur"] == pytest.approx(exact_eur, abs=tolerance_eur)


def test_no_forced_set_of_consumers_gains_more_than_the_bound():
    problem = district([(0, 1, 1), (1, 2, 20), (2, 3, 30)], {2: 100, 3: 60}, {0: GAS, 1: BASE}, ALL_YEAR)
    problem = on_hours(with_columns(problem, "consumers", alternative_cost_eur_per_kwh=[0.2, 0.1]))
    most_eur = designed(problem, bound=True).extras["connections"]["most_net_present_value_eur"]
    for kept in map(np.array, ([True, False], [False, True], [True, True])):
        some = problem.with_consumers(kept)
        required = with_columns(some, "consumers", alternative_cost_eur_per_kwh=[np.nan] * kept.sum())
        assert some.prices.heat_value_eur.sum() - designed(required).design.cost.total < most_eur
    assert most_eur < problem.prices.heat_value_eur.sum() / 2


def test_a_looser_minimum_load_never_costs_more():
    costs_eur = [
        designed(on_hours(at_one_site(GAS, BASE | {"min_load_fraction": share}))).design.cost.total
        for share in (0.5, 0.9, 1.0)
    ]
    assert costs_eur[0] <= costs_eur[1] <= costs_eur[2] < designed(on_hours(at_one_site(GAS))).design.cost.total


def test_each_alternative_is_what_a_run_with_those_plants_gives():
    tank = Store(name="tank", beside="gas", capacity_cost_eur_per_kwh=2).with_temperatures(80, 40)
    problem = replace(on_hours(at_one_site(GAS, BASE)), stores=(tank,))
    rows = designed(problem, effort="normal").extras["plant_sets"][1:]
    assert len(rows) >= 1
    for row in rows:
        alone = designed(problem.with_producers(np.isin(problem.producers.ids, list(row["capacity_kw"])))).design
        assert row["cost_eur"] == pytest.approx(alone.cost.total, rel=3e-3) and row["store_kwh"]


def test_plants_that_no_tank_can_help_are_refused_at_once():
    limits = {f"producers.{name}.max_capacity_kw": 100 for name in ("boiler", "heat_pump")}
    with pytest.raises(dhn.InfeasibleError, match="at most 200 kW, and on the coldest days"):
        dhn.solve(dhn.load_case(ROOT / "cases/village/case.yml", limits))


@needs_shared
@pytest.mark.parametrize(
    ("name", "most_eur"),
    [
        ("min_load_size/case.yml", 1_360_854),
        ("min_load_size/units.yml", 1_357_318),
        ("remote_store/case.yml", 5_968_000),
    ],
)
def test_cases_with_a_known_best_cost(name, most_eur):
    result = dhn.solve(dhn.load_case(TOGETHER / name, {"defaults": "paper"}), effort="quick", jobs=1)
    assert result.summary["cost_eur"]["total"] <= 1.001 * most_eur


@needs_shared
def test_a_dear_clean_plant_with_a_minimum_load_and_a_store_runs_just_enough_for_the_cap():
    result = dhn.solve(TOGETHER / "time_limit_store_co2/case.yml", effort="quick", jobs=1)
    assert result.summary["co2_t_per_year"] == pytest.approx(60, abs=0.1) and result.stores["capacity_kwh"].any()


@needs_shared
def test_the_hours_are_planned_again_where_their_true_losses_break_the_cap():
    result = dhn.solve(TOGETHER / "all_features/case.yml", effort="quick", jobs=1)
    assert 49.5 < result.summary["co2_t_per_year"] <= 50.005


def test_a_failure_of_the_plan_keeps_the_designs_so_far_and_says_so(monkeypatch):
    def fail(*_):
        raise SolverError("HiGHS broke.")

    monkeypatch.setattr("dhn_pyomo.search.district.District.first_with", fail)
    solution = designed(on_hours(at_one_site(GAS, BASE)))
    assert solution.design.capacity_kw == pytest.approx([40, 60], abs=2) and "HiGHS broke" in " ".join(
        solution.warnings
    )


def test_too_small_a_largest_pipe_is_refused_at_once():
    with pytest.raises(dhn.InfeasibleError, match="max_diameter_m"):
        dhn.solve(dhn.load_case(ROOT / "cases/village/case.yml", {"pipes.max_diameter_m": 0.04}), time_limit_s=1)


def test_a_design_whose_hours_fail_gives_way_to_the_next_best(monkeypatch):
    usual = proof.through_the_year

    def failing_with_base(settler, settled, **keys):
        if settled.run.capacity_kw[1] > 0:
            raise dhn.InfeasibleError("An hour failed.")
        return usual(settler, settled, **keys)

    monkeypatch.setattr(proof, "through_the_year", failing_with_base)
    design = designed(on_hours(at_one_site(GAS, BASE)), effort="normal").design
    assert design.verified and design.capacity_kw == pytest.approx([100, 0], abs=0.1)
