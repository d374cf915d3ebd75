"""Stores, minimum loads and unit sizes on years whose answers are known by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import dhn_pyomo as dhn
from dhn_pyomo.core.errors import InfeasibleError
from dhn_pyomo.core.plants.store import Store
from dhn_pyomo.search.whole_year import proof, storing
from dhn_pyomo.search.whole_year.rows import every_hour
from dhn_pyomo.search.whole_year.running import Runner, Sizing
from dhn_pyomo.search.whole_year.widening import within_rules
from tests.case_files import SHARED, graph_case, refusal
from tests.districts import district
from tests.paper import Pipes
from tests.plans import ALL_YEAR, RHO_CP, YEARS, designed, evaluated, lossless
from tests.search.whole_year.years import BASE, GAS, at_one_site, on_hours

DAYS = 10
NIGHT = np.tile(np.arange(24) < 12, DAYS)
DAY_AND_NIGHT = np.where(NIGHT, 0.2, 1.0)
PRICE = np.where(NIGHT, 0.02, 0.5)
IMMERSION = {"name": "immersion", "supply_temperature_c": 80, "electric_boiler": {}, "capacity_cost_eur_per_kw": 10}


def with_tank(problem, **keys):
    keys = {"name": "tank", "beside": problem.producers.ids[0], "capacity_cost_eur_per_kwh": 1} | keys
    return replace(problem, stores=(Store(**keys).with_temperatures(80, 40),))


def hours_of(solution):
    return pd.DataFrame(solution.details["hourly"])


def test_a_tank_levels_a_plant_that_is_dear_to_build():
    """The mean load is 60 kW, and each day takes 12 · 40 kWh more than that."""
    design = designed(with_tank(on_hours(at_one_site(GAS), DAY_AND_NIGHT))).design
    assert (design.capacity_kw[0], design.store_kwh[0]) == pytest.approx((60, 480), rel=0.01)
    assert design.cost.stores == pytest.approx(design.store_kwh[0])


def test_a_tank_moves_the_heat_to_the_cheap_hours_and_loses_some():
    problem = on_hours(at_one_site(IMMERSION), np.full(len(NIGHT), 1.0), electricity_price_eur_per_kwh=PRICE)
    solution = designed(with_tank(problem, loss_share_per_hour=0.01))
    hours = hours_of(solution)
    assert hours["heat_kw_immersion"][~NIGHT].sum() < 0.005 * hours["demand_kw"].sum()
    assert solution.design.store_kwh[0] == pytest.approx(100 * sum(0.99**-hour for hour in range(1, 13)), rel=0.01)
    content = hours["content_kwh_tank"]
    assert list(content) == pytest.approx(0.99 * np.roll(content, 1) + hours["heat_kw_immersion"] - 100, abs=0.02)


def test_pipes_are_widened_for_what_a_tank_can_give():
    """Without the tank, the cheap plant's main is sized for its 70 kW. With it, that plant can serve all 100 kW."""
    plants = {0: GAS | {"name": "cheap", "heat_cost_eur_per_kwh": 0.01, "max_capacity_kw": 70}, 3: GAS}
    pipes = Pipes(max_pressure_gradient_pa_per_m=100)
    problem = district([(0, 1, 20), (1, 2, 10), (3, 1, 10)], {2: 100}, plants, ALL_YEAR, pipes=pipes)
    problem = with_tank(on_hours(problem, DAY_AND_NIGHT))
    solution = designed(problem)
    design, mean_kw = solution.design, hours_of(solution)["heat_kw_cheap"].mean()
    assert design.verified and design.capacity_kw == pytest.approx([mean_kw, 0], rel=0.01)
    assert list(design.built) == [True, True, False]
    assert design.cost.total <= evaluated(problem, [0.037, 0.037, 0], design.built).design.cost.total


@pytest.mark.parametrize(
    ("keys", "kwh"),
    [
        ({"fixed_cost_eur": 4000}, 0),
        ({"capacity_cost_eur_per_kwh": 9}, 0),
        ({"max_volume_m3": 240 * 3600 / (RHO_CP * 40)}, 240),
        ({"max_power_kw": 10}, 120),
        ({"supply_temperature_c": 90}, 0),
        ({"capacity_cost_eur_per_kwh": 9, "existing_volume_m3": 120 * 3600 / (RHO_CP * 40)}, 120),
    ],
)
def test_what_limits_a_tank(keys, kwh):
    """Each kWh spares 100 / 12 € of boiler, up to 480 kWh."""
    design = designed(with_tank(on_hours(at_one_site(GAS), DAY_AND_NIGHT), **keys)).design
    assert (design.store_kwh[0], design.capacity_kw[0]) == pytest.approx((kwh, 100 - kwh / 12), rel=0.01)


def test_a_tank_must_last_through_the_design_days():
    """The hours reach half the peak. Of 1,440 kWh on a design day, 30 kW make half, and the tank must hold the rest."""
    problem = on_hours(at_one_site(GAS | {"max_capacity_kw": 30}), DAY_AND_NIGHT / 2)
    # It starts full, so the first night adds nothing; each later one adds 12 · 10 kWh, and each day takes 12 · 70.
    for days, kwh in ((1, 840), (3, 3 * 840 - 2 * 120)):
        assert designed(replace(with_tank(problem), design_days=days)).design.store_kwh[0] == pytest.approx(
            kwh, rel=0.01
        )


def test_a_design_day_is_no_milder_than_the_weather_makes_it():
    """The year's days have a mean of 60 % of their peak. At 90 %, the design day's nights take 80 kW."""
    problem = with_tank(
        on_hours(at_one_site(GAS | {"max_capacity_kw": 50}), DAY_AND_NIGHT / 2), capacity_cost_eur_per_kwh=2
    )
    problem = replace(problem, consumers=replace(problem.consumers, design_day_kw=np.array([90.0])), design_days=3)
    assert designed(problem).design.store_kwh[0] == pytest.approx(3 * 24 * (90 - 50), rel=0.01)


def test_a_plant_is_off_below_its_minimum_load():
    base = BASE | {"capacity_cost_eur_per_kw": 110, "min_load_fraction": 0.5}
    hours = hours_of(designed(on_hours(at_one_site(GAS, base), DAY_AND_NIGHT)))
    assert list(hours["heat_kw_base"]) == pytest.approx(100.0 * ~NIGHT, abs=0.1)
    with pytest.raises(InfeasibleError, match="minimum load"):
        designed(on_hours(at_one_site(base), DAY_AND_NIGHT))


def test_a_tank_lets_a_plant_keep_its_minimum_load():
    base = BASE | {"min_load_fraction": 0.8, "unit_sizes_kw": [100]}
    solution = designed(with_tank(on_hours(at_one_site(base), DAY_AND_NIGHT)))
    heat_kw = hours_of(solution)["heat_kw_base"]
    assert ((heat_kw < 1e-3) | (heat_kw > 79.99)).all() and heat_kw.sum() == pytest.approx(100 * DAY_AND_NIGHT.sum())
    assert solution.extras["min_loads"]["above_relaxation_eur"] == pytest.approx(solution.design.store_kwh[0], abs=2)


def two_sites(base, **settings):
    return lossless(district([(0, 1, 10), (1, 2, 10)], {1: 100}, {0: GAS, 2: base}, ALL_YEAR, **settings))


def test_a_dearer_plant_elsewhere_does_not_hide_one_that_needs_its_tank():
    base = BASE | {"capacity_cost_eur_per_kw": 0, "fixed_cost_eur": 2e4, "min_load_fraction": 0.8}
    problem = with_tank(on_hours(two_sites(base | {"unit_sizes_kw": [200]}), DAY_AND_NIGHT), beside="base")
    alone = designed(problem.with_producers(np.array([False, True])))
    assert alone.design.cost.total < designed(replace(problem, stores=())).design.cost.total
    assert designed(problem).design.cost.total == pytest.approx(alone.design.cost.total, rel=1e-3)


def test_a_cap_that_only_the_design_without_the_tank_breaks_does_not_steer_the_search():
    base = BASE | {"capacity_cost_eur_per_kw": 0, "fixed_cost_eur": 2e4, "min_load_fraction": 0.8}
    plants = {0: GAS | {"co2_kg_per_kwh": 0.2}, 2: base | {"unit_sizes_kw": [200], "co2_kg_per_kwh": 0.02}}
    street = lossless(district([(0, 1, 10), (1, 2, 10)], {1: 100}, plants, ALL_YEAR))
    problem, steps, capped_steps = with_tank(on_hours(street, DAY_AND_NIGHT), beside="base"), [], []
    free = designed(problem, progress=steps.append).design
    capped = designed(problem.with_co2_cap(1.001 * free.co2_t_per_year), progress=capped_steps.append).design
    assert capped.cost.total == free.cost.total
    assert [line for line in capped_steps if "€" in line] == [line for line in steps if "€" in line]


def test_a_pipe_is_widened_for_the_plant_that_takes_over_below_a_minimum_load():
    base = BASE | {"capacity_cost_eur_per_kw": 110, "min_load_fraction": 0.5}
    problem = on_hours(two_sites(base), np.where(NIGHT, 0.45, 1.0))
    problem = replace(problem, pipes=problem.pipes.model_copy(update={"max_velocity_m_per_s": 0.5}))
    sizing = Sizing(np.array([True, True]), np.array([50.0, 100.0]))
    narrow = Runner(problem, np.array([0.02, 0.08])).run(every_hour(problem), sizing)
    assert narrow.breaks_rule.any() and not narrow.is_short.any()
    assert not within_rules(narrow, 1).fails.any()


def test_the_plants_take_over_where_the_dispatch_has_drawn_more_than_a_tank_holds(monkeypatch):
    """On real networks, a mix of two operating points may be impossible, and the tank then gives more than planned."""
    following = storing._following

    def greedy(*arguments):
        offer = following(*arguments)
        room_kw = offer.capacity_kw.copy()
        room_kw[12:24, -1] = offer.limit_kw[12:24, -1] = 100
        return replace(offer, capacity_kw=room_kw)

    monkeypatch.setattr(storing, "_following", greedy)
    plants = at_one_site(IMMERSION | {"max_capacity_kw": 40}, GAS | {"supply_temperature_c": 79})  # too cool to charge
    solution = designed(with_tank(on_hours(plants, DAY_AND_NIGHT, electricity_price_eur_per_kwh=PRICE)))
    assert not solution.warnings and solution.design.store_kwh[0] == pytest.approx(12 * 40, rel=0.02)


def with_small_tank():
    """Its 24 kWh give 2 kW through the 12 hours of the design day, whose peak is 100 kW."""
    problem = replace(on_hours(at_one_site(GAS), DAY_AND_NIGHT / 2), design_days=1)
    return with_tank(problem, max_volume_m3=24 * 3600 / (RHO_CP * 40))


def test_a_small_tank_shaves_only_what_it_holds():
    design = designed(with_small_tank()).design
    assert (design.capacity_kw[0], design.store_kwh[0]) == pytest.approx((98, 24), rel=0.003)


def test_two_small_tanks_do_what_a_large_one_does():
    problem, volume_m3 = on_hours(at_one_site(GAS), DAY_AND_NIGHT), 120 * 3600 / (RHO_CP * 40)
    (tank,) = with_tank(problem, max_volume_m3=volume_m3).stores
    design = designed(replace(problem, stores=(tank, tank.model_copy(update={"name": "second"})))).design
    assert [design.capacity_kw[0], *design.store_kwh] == pytest.approx([80, 120, 120], rel=0.01)


def test_the_best_unit_size_is_chosen():
    """Any size would be 60 kW, and the cost rises alike on both sides."""
    for units, best in (([30, 70, 100], 70), ([50, 90], 50)):
        design = designed(on_hours(at_one_site(GAS, BASE | {"unit_sizes_kw": units}))).design
        assert design.capacity_kw == pytest.approx([100 - best, best], abs=0.1)
        assert design.cost.heat == pytest.approx(YEARS * (0.1 * design.use.heat_kwh[0] + 0.02 * design.use.heat_kwh[1]))


def test_stores_need_the_hours_and_a_site(tmp_path):
    tank = {"name": "tank", "beside": "boiler", "capacity_cost_eur_per_kwh": 3}
    assert "time_series" in refusal(graph_case(tmp_path, stores=[tank]))
    assert "'boiler'" in refusal(graph_case(tmp_path, periods=None, stores=[tank | {"beside": "boilr"}]))


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the reference data in ../shared")
def test_the_supply_year_reaches_the_linear_optimum_and_its_tables_add_up(tmp_path):
    folder = SHARED / "benchmarks/supply_year"
    case = dhn.load_case(folder / "case.yml", {"defaults": "paper"})
    result = dhn.read_result(dhn.solve(case, jobs=1, bound=False).write(tmp_path / "result"))
    total_eur, hours, series = (
        result.summary["cost_eur"]["total"],
        result.details["hourly"],
        pd.read_csv(folder / "series.csv"),
    )
    assert total_eur == pytest.approx(3_120_546.77, rel=1e-3)

    heat = {name: hours[f"heat_kw_{name}"] for name in ("boiler", "heat_pump", "engine")}
    content, capacity_kwh = hours["content_kwh_tank"], pd.read_csv(tmp_path / "result/stores.csv")["capacity_kwh"][0]
    stored = content - (1 - 0.000077) * np.roll(content, 1)
    assert np.abs(sum(heat.values()) - series["town"] - stored).max() < 1e-4 * series["town"].max()
    assert content.min() >= 0 and content.max() <= capacity_kwh * (1 + 1e-9)
    price, cop = series["electricity_eur_per_kwh"], 0.5 * 348.15 / (75 - series["temperature_c"])
    eur = 0.061 * heat["boiler"] + ((price + 0.02) / cop + 0.003) * heat["heat_pump"]
    eur += ((0.06 - 0.4 * price) / 0.45 + 0.005) * heat["engine"] + hours["pumping_cost_eur"]
    sizes_kw = result.producers.set_index("name")["capacity_kw"]
    assert all(kw.max() <= sizes_kw[name] * 1.0001 for name, kw in heat.items())
    assert eur.sum() + sizes_kw @ [7, 85, 75] + 0.25 * capacity_kwh == pytest.approx(total_eur, rel=1e-6)

    again = dhn.evaluate(case, tmp_path / "result", jobs=1).summary
    assert again["cost_eur"]["total"] == pytest.approx(total_eur, rel=2e-4) and again["status"] == "solved"


def test_a_tank_that_pays_its_fixed_cost_only_when_it_is_large_is_found():
    """It levels five days of high load, which a tank of a few hours cannot do."""
    hours = on_hours(at_one_site(GAS), np.repeat([0.2, 1.0], 120))
    free, dear = (
        designed(with_tank(hours, capacity_cost_eur_per_kwh=0.1, fixed_cost_eur=eur)).design for eur in (0, 1000)
    )
    assert dear.cost.total == pytest.approx(free.cost.total + 1000, rel=1e-3)


def test_only_a_second_ctrl_c_in_the_hours_loses_the_design(monkeypatch):
    problem, usual = with_tank(on_hours(at_one_site(GAS), DAY_AND_NIGHT)), proof.through_the_year

    def once(*_, **__):
        monkeypatch.setattr(proof, "through_the_year", usual)
        raise SystemError("as compiled code raises it") from KeyboardInterrupt()

    def always(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(proof, "through_the_year", once)
    solution = designed(problem)
    assert solution.status == "interrupted" and solution.extras["hourly"]["short_hours"] == 0
    assert solution.design.store_kwh[0] == pytest.approx(480, rel=0.01)
    monkeypatch.setattr(proof, "through_the_year", always)
    with pytest.raises(KeyboardInterrupt):
        designed(problem)
