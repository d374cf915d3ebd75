"""A yearly limit that only a remote clean plant can keep. The router and the dispatch see no such limit."""

from dataclasses import replace

import pytest

from dhn_pyomo.core.plants.carrier import Carrier
from tests.districts import district
from tests.plans import ALL_YEAR, designed, evaluated
from tests.search.whole_year.test_stores import DAY_AND_NIGHT, with_tank
from tests.search.whole_year.years import BASE, GAS, on_hours

CLEAN = BASE | {"capacity_cost_eur_per_kw": 600, "heat_cost_eur_per_kwh": 0.12, "fixed_cost_eur": 1e4}
NO_FIXED_COST = CLEAN | {"fixed_cost_eur": 0}
ONE_HOUSE, TWO_HOUSES = {1: 100}, {1: 60, 2: 40}
GAS_KWH_PER_T = 1000 / GAS["co2_kg_per_kwh"]


def street(loads_kw, between_m, to_clean_m, clean=CLEAN):
    routes = [(0, 1, 10), (1, 2, between_m), (2, 3, to_clean_m)]
    return on_hours(district(routes, loads_kw, {0: GAS | {"carrier": "gas"}, 3: clean}, ALL_YEAR), DAY_AND_NIGHT)


def with_cap(problem, most_t):
    return problem.with_co2_cap(most_t)


def with_ration(problem, most_t):
    return replace(problem, carriers={"gas": Carrier(max_kwh_per_year=most_t * GAS_KWH_PER_T)})


@pytest.mark.parametrize("limited", [with_cap, with_ration])
@pytest.mark.parametrize(
    ("problem", "most_t"),
    [
        pytest.param(street(ONE_HOUSE, 30, 5, NO_FIXED_COST), 1.2, id="the router would leave the site out"),
        pytest.param(street(TWO_HOUSES, 30, 1, NO_FIXED_COST), 0.3, id="the router would part the network"),
        pytest.param(street(ONE_HOUSE, 100, 50), 2.6, id="the excess would cost less than the pipe"),
        pytest.param(with_tank(street(ONE_HOUSE, 100, 5)), 2.6, id="the tank would spare the pipe's losses"),
    ],
)
def test_the_limit_is_kept_and_forcing_the_routes_does_not_help(limited, problem, most_t):
    design, forced = designed(problem := limited(problem, most_t)).design, evaluated(problem).design
    assert design.verified and design.co2_t_per_year <= most_t * (1 + 1e-4)
    assert design.cost.total <= 1.003 * forced.cost.total


def test_a_cap_that_the_sizes_alone_keep_holds_in_the_hours():
    problem = street(TWO_HOUSES, 30, 50, CLEAN | {"heat_cost_eur_per_kwh": 0.05}).with_co2_cap(2.6)
    assert designed(problem).design.co2_t_per_year <= 2.6
