"""Plants chosen and sized on a year whose answer is known by hand."""

import numpy as np
import pandas as pd
import pytest

from dhn_pyomo.core.errors import InfeasibleError
from dhn_pyomo.core.settings import Economics
from dhn_pyomo.search.evaluating import evaluate_design
from dhn_pyomo.search.routes.proposals import plants_worth_a_network_of_their_own
from dhn_pyomo.search.whole_year.points import extreme_runs
from dhn_pyomo.search.whole_year.rows import kinds_of_hour
from dhn_pyomo.search.whole_year.running import Runner, Sizing
from dhn_pyomo.search.whole_year.storing import _within_sizes
from tests.districts import district
from tests.paper import Pipes, Substations
from tests.plans import ALL_YEAR, QUICK, YEARS, designed
from tests.search.whole_year.years import BASE, GAS, HOURS, LOAD, at_one_site, on_hours


def test_the_base_plant_is_as_large_as_the_load_that_lasts_long_enough():
    solution = designed(on_hours(at_one_site(GAS, BASE)))
    design, hours = solution.design, pd.DataFrame(solution.details["hourly"])
    assert design.capacity_kw == pytest.approx([40, 60], abs=2)
    gas_kwh = np.maximum(100 * LOAD - design.capacity_kw[1], 0).sum()
    assert design.use.heat_kwh[0] == pytest.approx(gas_kwh, rel=1e-3) == hours["heat_kw_gas"].sum()
    assert design.co2_t_per_year == pytest.approx(hours["co2_t"].sum()) == pytest.approx(2e-4 * gas_kwh, rel=1e-3)
    assert design.cost.heat == pytest.approx(YEARS * hours["heat_cost_eur"].sum())
    assert [list(found["capacity_kw"]) for found in solution.extras["plant_sets"]] == [
        ["gas", "base"],
        ["base"],
        ["gas"],
    ]


def test_a_plant_is_built_only_if_it_pays_its_fixed_cost():
    gain_eur = (
        designed(on_hours(at_one_site(GAS))).design.cost.total
        - designed(on_hours(at_one_site(GAS, BASE))).design.cost.total
    )
    for share, is_built in ((0.95, True), (1.05, False)):
        design = designed(on_hours(at_one_site(GAS, BASE | {"fixed_cost_eur": share * gain_eur}))).design
        assert (design.capacity_kw[1] > 0) == is_built


def test_a_source_that_is_too_cool_by_itself_is_blended():
    sewage = {"name": "sewage", "supply_temperature_c": 50, "fixed_cost_eur": 1000}
    solution = designed(on_hours(at_one_site(GAS, sewage, substations=Substations(min_supply_temperature_c=60))))
    hours = pd.DataFrame(solution.details["hourly"])
    assert solution.design.use.heat_kwh[1] > 0.3 * solution.design.use.heat_kwh.sum()
    assert hours["coldest_house_c"].min() == pytest.approx(60, abs=0.02)


def test_an_electric_boiler_runs_in_the_hours_of_negative_prices():
    immersion = {"name": "immersion", "supply_temperature_c": 80, "electric_boiler": {}}
    price = np.where(np.arange(HOURS) % 4, 0.3, -0.05)
    solution = designed(on_hours(at_one_site(GAS, immersion), electricity_price_eur_per_kwh=price))
    hours = pd.DataFrame(solution.details["hourly"])
    assert list(hours["heat_kw_immersion"][price < 0]) == pytest.approx(100 * LOAD[price < 0], rel=1e-3)
    assert (hours["heat_cost_eur"][price < 0] < 0).all()


def test_a_cap_holds_over_the_hours_and_costs_what_it_must():
    free = designed(on_hours(at_one_site(GAS, BASE))).design

    def capped(cap_t):
        return designed(on_hours(at_one_site(GAS, BASE, economics=Economics(co2_cap_t_per_year=cap_t)))).design

    assert capped(1.001 * free.co2_t_per_year).cost == free.cost
    # Above 80 kW lie 200 hours of 10 kW on average.
    design = capped(0.4)
    assert 0.39 < design.co2_t_per_year <= 0.4001 and design.capacity_kw[1] == pytest.approx(80, abs=1)


def test_an_impossible_cap_is_refused_with_the_least_emissions():
    plants = GAS, BASE | {"max_capacity_kw": 80}
    with pytest.raises(InfeasibleError, match=r"least that was found is 0\.4 t"):
        designed(on_hours(at_one_site(*plants, economics=Economics(co2_cap_t_per_year=0.1))))


def test_a_pipe_is_sized_for_an_hour_that_no_period_holds():
    """Only in one hour is the near plant out, and the whole load must come through the long pipe."""
    plants = {0: GAS, 2: GAS | {"name": "near", "heat_cost_eur_per_kwh": 0.05}}
    rules = Pipes(max_pressure_gradient_pa_per_m=200)
    problem = district([(0, 1, 500), (2, 1, 10)], {1: 800}, plants, ALL_YEAR, pipes=rules)
    availability = np.ones((HOURS, 2))
    availability[np.argsort(LOAD)[-100], 1] = 0
    solution = designed(on_hours(problem, availability=availability))
    figures = solution.extras["hourly"]
    assert figures["short_hours"] == figures["hours_breaking_design_rules"] == 0 and not solution.warnings
    assert solution.design.capacity_kw[0] > 0.89 * 800


def test_two_villages_get_a_boiler_each_if_that_spares_the_road_between():
    plants = {0: GAS | {"fixed_cost_eur": 1e4}, 3: GAS | {"name": "second", "fixed_cost_eur": 1e4}}
    solution = designed(on_hours(district([(0, 1, 10), (1, 2, 2000), (2, 3, 10)], {1: 100, 2: 100}, plants, ALL_YEAR)))
    assert list(solution.design.built) == [True, False, True]


@pytest.mark.parametrize(("road_m", "is_worth"), [(2000, True), (5, False)])
def test_a_plant_that_was_chosen_for_one_network_may_be_worth_its_own(road_m, is_worth):
    problem = district([(0, 1, 10), (1, 2, road_m), (2, 3, 10)], {1: 100, 2: 100}, {0: BASE, 3: GAS}, ALL_YEAR)
    assert plants_worth_a_network_of_their_own(problem, np.ones(2, dtype=bool), 0).any() == is_worth


def test_a_given_design_that_is_short_is_priced_and_says_so():
    problem, built = on_hours(at_one_site(GAS)), np.array([True, False, False])
    solution = evaluate_design(problem, built, 0.05 * built, np.array([90.0]), QUICK)
    assert (
        solution.extras["hourly"]["short_hours"]
        == (LOAD > 0.9001).sum()
        == len(solution.details["short_hours"]["hour"])
    )
    assert "short of heat" in "".join(solution.warnings) and solution.status == "breaks_limits"


def test_a_plant_that_is_not_built_is_tried_as_the_one_that_warms_a_cool_source():
    cool = BASE | {"name": "cool", "supply_temperature_c": 50}
    problem = on_hours(at_one_site(GAS, cool, BASE))
    runner, used = Runner(problem, np.array([0.05, 0, 0])), np.array([True, True, False])
    like = runner.run(kinds_of_hour(problem, 8), Sizing(used, 100.0 * used))
    runs = extreme_runs(runner, like, np.ones(3, dtype=bool), used)
    assert [False, True, True] in [(run.operation.heat_kw[-1] > 1).tolist() for run in runs]


def test_hours_that_would_enlarge_a_dear_plant_get_one_that_was_off():
    runner, sizes = Runner(problem := on_hours(at_one_site(GAS, BASE)), np.array([0.05, 0, 0])), np.array([40.0, 60])
    rows, sizing = kinds_of_hour(problem, 8), Sizing(sizes > 0, sizes)
    without_gas = runner.run(rows, Sizing(np.array([False, True]), sizes))
    offer = runner.offer(rows, sizing, without_gas.heat_per_kw)
    assert without_gas.capacity_kw == pytest.approx([0, 100], abs=0.1)
    assert _within_sizes(runner, without_gas, offer, 1.0).capacity_kw == pytest.approx(sizes, abs=0.1)
