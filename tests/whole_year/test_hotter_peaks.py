"""A larger hot plant lowers the flows at the peak, and so can take the place of wider pipes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import dhn_pyomo as dhn
from dhn_pyomo.core.settings import Pipes, Substations
from dhn_pyomo.planning.own_peaks import too_narrow
from tests.case_files import SHARED, needs_shared, street_case
from tests.districts import district
from tests.plans import ALL_YEAR, designed, evaluated, with_columns
from tests.whole_year.years import GAS, LOAD, on_hours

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
    sizes["s_c187"] = "DN25"  # for its house's own peak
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


@needs_shared
@pytest.mark.parametrize("realistic_loads", [True, False])
def test_the_best_known_sizes_on_real_streets_are_no_cheaper(tmp_path, realistic_loads):
    case = dhn.load_case(CATALOGUE_STEP / "case.yml", {"time_series.realistic_loads": realistic_loads})
    known = dhn.evaluate(case, best_known_sizes(tmp_path)).summary
    found = dhn.solve(case, effort="quick", jobs=1).summary
    assert known["simultaneity"]["pipes_too_narrow"] == found["simultaneity"]["pipes_too_narrow"] == 0
    assert found["cost_eur"]["total"] <= known["cost_eur"]["total"]
