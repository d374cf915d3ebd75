"""A limit on what the plants buy of a carrier in a year."""

import numpy as np
import pytest

import dhn_pyomo
from dhn_pyomo.core.plants.starts import shortest_run_h
from tests.case_files import HOUR, graph_case, refusal
from tests.plans import YEARS
from tests.search.whole_year.test_as_operated import AT, FILES, GAS, TANK, case, solved

WOOD = AT | {"name": "wood", "carrier": "wood", "efficiency": 0.8}
STEADY = {"demand": {"file": "demand.csv", "unit": "kW"}}


def wood_case(folder, *producers, **keys):
    carriers = {"wood": {"price_eur_per_kwh": 0.04, "max_kwh_per_year": 438_000}}
    return graph_case(
        folder, FILES, **{"producers": list(producers), "carriers": carriers, "time_series": STEADY} | keys
    )


@pytest.mark.parametrize(
    ("keys", "wood_kw"),
    [
        ({"capacity_cost_eur_per_kw": 500}, 40),
        ({"unit_sizes_kw": [100], "min_load_fraction": 0.6, "min_run_h": 8}, 100),
    ],
)
def test_the_wood_is_used_up_and_gas_gives_the_rest(tmp_path, keys, wood_kw):
    """It is enough for 40 of the 100 kW."""
    result = solved(wood_case(tmp_path, GAS, WOOD | keys))
    assert 0.998 * 438_000 <= result.summary["carriers"]["wood"]["annual_kwh"] <= 438_000.5
    assert result.producers["capacity_kw"][1] == pytest.approx(wood_kw, rel=2e-3)
    assert result.producers["capacity_kw"][0] < 100.1
    assert result.summary["cost_eur"]["heat"] == pytest.approx(YEARS * 8760 * (40 * 0.05 + 60 * 0.1), rel=1e-3)
    assert shortest_run_h(result.details["hourly"][["heat_kw_wood"]].to_numpy() > 1) >= 8


def test_limited_electricity_is_bought_in_the_cheapest_hours_and_a_cap_holds_beside_it(tmp_path):
    price, carriers = np.where(HOUR % 2, 0.08, 0.01), {"electricity": {"max_kwh_per_year": 600_000}}
    path = case(tmp_path, price, {"co2_kg_per_kwh": 0.1}, {"foresight_h": 36}, stores=[TANK], carriers=carriers)
    for cap_t, kwh in ((None, 600_000), (50, 500_000)):
        summary = solved(dhn_pyomo.load_case(path, {"economics.co2_cap_t_per_year": cap_t})).summary
        assert 0.998 * kwh <= summary["carriers"]["electricity"]["annual_kwh"] <= kwh
        assert summary["carriers"]["electricity"]["annual_cost_eur"] == pytest.approx(0.01 * kwh, rel=3e-3)


def test_a_limit_that_cannot_be_kept_is_named(tmp_path):
    with pytest.raises(dhn_pyomo.InfeasibleError, match="raise its max_kwh_per_year"):
        solved(wood_case(tmp_path, WOOD))


def test_it_needs_the_whole_year(tmp_path):
    assert "max_kwh_per_year" in refusal(wood_case(tmp_path, WOOD, time_series=STEADY | {"whole_year": False}))
