"""A larger hot plant lowers the flows at the peak, and so can take the place of wider pipes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import dhn_pyomo as dhn
from dhn_pyomo.core.plants.store import Store
from dhn_pyomo.verify.own_peaks import too_narrow
from tests.case_files import SHARED, needs_shared, street_case
from tests.districts import district
from tests.paper import Pipes, Substations
from tests.plans import ALL_YEAR, designed, evaluated, with_columns
from tests.search.whole_year.years import GAS, LOAD, on_hours

CATALOGUE_STEP = SHARED / "faults/supply/catalogue_step"
COOL = {"name": "cool", "supply_temperature_c": 65, "heat_cost_eur_per_kwh": 0.01, "capacity_cost_eur_per_kw": 20}


def street(loads_kw, length_m, **settings):
    """Both plants stand at one end of a main. The houses' own pipes begin at the other."""
    houses = {2 + number: kw for number, kw in enumerate(loads_kw)}
    routes = [(0, 1, length_m), *((1, house, 10) for house in houses)]
    pipes = Pipes(max_pressure_gradient_pa_per_m=100)
    problem = district(routes, houses, {0: GAS, 1: COOL}, ALL_YEAR, pipes=pipes, **settings)
    return on_hours(with_columns(problem, "producers", node=[0, 0]), LOAD**3)


def best_known_sizes(folder):
    sizes = pd.read_csv(CATALOGUE_STEP / "better_pipes.csv", index_col="id")["size"]
    sizes[["s_c187", "r29", "r22"]] = "DN25", "DN32", "DN40"  # for the peaks of their own houses
    sizes.to_csv(folder / "best_known_sizes.csv")
    return folder / "best_known_sizes.csv"


@pytest.mark.parametrize("load_kw", [120, 150, 200])
def test_no_other_size_of_the_main_is_cheaper(tmp_path, load_kw):
    catalogue = dhn.load_case(street_case(tmp_path), {"pipes.catalogue": "dn"}).problem.catalogue
    problem = replace(street([load_kw], 400), catalogue=catalogue)
    design = designed(problem).design
    size = np.searchsorted(catalogue.diameter_m, design.diameter_m[0])
    others = [evaluated(problem, [catalogue.diameter_m[size + step], design.diameter_m[1]]).design for step in (-1, 1)]
    assert design.cost.total <= min(other.cost.total for other in others if other.verified)


def test_the_plants_for_given_pipes_are_hot_enough_for_each_own_peak():
    problem = street([100] * 4, 100, substations=Substations(simultaneity=0.62))
    peak = replace(problem.periods, demand_kw=0.715 * problem.periods.demand_kw)
    problem = replace(problem, periods=peak, year=replace(problem.year, profiles=0.715 * problem.year.profiles))
    wide, narrow = (evaluated(problem, [0.1, *[bore_m] * 4]).design for bore_m in (0.05, 0.04))
    assert not too_narrow(problem, narrow).any()
    assert narrow.capacity_kw[0] > wide.capacity_kw[0] + 20


def behind_a_narrow_main(gas, cool, spare):
    """Three plants at one site. The main is too narrow for the cool plant alone."""
    plants = {0: GAS | gas, 1: COOL | cool, 2: GAS | {"name": "spare"} | spare}
    pipes = Pipes(max_pressure_gradient_pa_per_m=100)
    problem = district([(0, 1, 100), (1, 2, 10), (2, 3, 10)], {3: 100}, plants, ALL_YEAR, pipes=pipes)
    return on_hours(with_columns(problem, "producers", node=[0, 0, 0]), LOAD**3)


def with_a_tank(problem, bore_m=0.042, eur_per_kwh=10):
    tank = Store(name="tank", beside="cool", capacity_cost_eur_per_kwh=eur_per_kwh).with_temperatures(65, 40)
    design = evaluated(replace(problem, stores=(tank,)), [bore_m] * 3).design
    assert design.verified
    return design


def test_the_plant_that_keeps_the_peak_hot_is_chosen_with_the_stores():
    problem = behind_a_narrow_main({"fixed_cost_eur": 5e4}, {}, {"heat_cost_eur_per_kwh": 0.11})
    found, without = with_a_tank(problem), with_a_tank(problem.with_producers(problem.producers.ids != "gas"))
    assert found.capacity_kw[0] == 0 and found.cost.total == pytest.approx(without.cost.total, rel=3e-3)


@pytest.mark.parametrize("bore_m", [0.038, 0.042])
def test_a_candidate_that_is_not_built_does_not_change_the_stores(bore_m):
    """Its heat is cheap, so a dispatch that knows no fixed costs would have it keep the water hot."""
    spare = {"heat_cost_eur_per_kwh": 0.05, "fixed_cost_eur": 1e7}
    problem = behind_a_narrow_main({"capacity_cost_eur_per_kw": 300}, {"max_capacity_kw": 40}, spare)
    offered, without = (
        with_a_tank(each, bore_m, eur_per_kwh=1).cost.total
        for each in (problem, problem.with_producers(problem.producers.ids != "spare"))
    )
    assert offered == pytest.approx(without, rel=1e-3)


@needs_shared
@pytest.mark.parametrize("realistic_loads", [True, False])
def test_the_best_known_sizes_on_real_streets_are_no_cheaper(tmp_path, realistic_loads):
    case = dhn.load_case(
        CATALOGUE_STEP / "case.yml", {"defaults": "paper", "time_series.realistic_loads": realistic_loads}
    )
    known = dhn.evaluate(case, best_known_sizes(tmp_path)).summary
    found = dhn.solve(case, effort="quick", jobs=1).summary
    assert known["status"] == found["status"] == "solved"
    assert found["cost_eur"]["total"] <= known["cost_eur"]["total"]
