"""Plants that draw on a series: solar fields, and heat pumps whose source varies."""

import sys

import numpy as np
import pandas as pd
import pytest

import dhn_pyomo
from dhn_pyomo.core.errors import InputError
from dhn_pyomo.core.layout import Layout
from dhn_pyomo.core.records import District
from dhn_pyomo.inputs.readers.downloads import DIFFUSE, DIRECT, GLOBAL, Site
from dhn_pyomo.inputs.time_series.hourly_inputs import Series
from dhn_pyomo.inputs.time_series.sunlight import on_collector_w_per_m2
from dhn_pyomo.model.supply.period_supply import Supply
from dhn_pyomo.results.report.result_page import result_page
from dhn_pyomo.results.report.wording import design_warnings
from dhn_pyomo.search.sizing.start import start_design
from dhn_pyomo.search.whole_year.rows import every_hour
from dhn_pyomo.search.whole_year.running import Runner, Sizing
from tests.case_files import HOUR, SHARED, graph_case, hourly_csv, needs_shared, problem_of, refusal
from tests.plans import YEARS

# One house of 100 kW beside the plants, and a pipe that loses nothing.
FILES = {
    "nodes.csv": "id,x,y\nplant,0,0\nhouse,10,0\n",
    "routes.csv": "id,from_node,to_node,length_m,heat_loss_w_per_m_k\nr,plant,house,10,1e-6\n",
    "consumers.csv": "id,node,peak_kw\ntown,house,100\n",
}
GAS = {"name": "gas", "node": "plant", "supply_temperature_c": 80, "heat_cost_eur_per_kwh": 0.1}
GAS |= {"capacity_cost_eur_per_kw": 100}
CURVE = {"optical_efficiency": 0.8, "linear_loss_w_per_m2_k": 2, "quadratic_loss_w_per_m2_k2": 0.01}
FIELD = {"name": "field", "node": "plant", "supply_temperature_c": 80, "solar": CURVE}
RIVER = {"name": "river", "node": "plant", "supply_temperature_c": 80, "heat_pump": {}}
SUN = np.select([HOUR % 4 == 0, HOUR % 4 == 1], [800.0, 500.0], 0.0)


def solved(folder, producers, files=None, bound=False, **keys):
    path = graph_case(folder, FILES | (files or {}), producers=producers, **keys)
    return dhn_pyomo.solve(path, effort="quick", jobs=1, bound=bound)


def period(name, weight, **keys):
    return {"name": name, "weight": weight, "outdoor_temperature_c": 10, "load_fraction": 1} | keys


def hourly(**columns):
    """A steady load at 10 °C, and these further series."""
    series = {key: {"file": "series.csv", "column": key} for key in ("weather", *columns)}
    series["demand"] = {"file": "series.csv", "column": "load"}
    return {"files": {"series.csv": hourly_csv(weather=10.0, load=1.0, **columns)}, "time_series": series}


@pytest.mark.parametrize("form", ["periods", "hours"])
@pytest.mark.parametrize("size", ["serves the dim hours", "serves the bright hours", "is limited"])
def test_a_field_is_as_large_as_pays_and_its_surplus_is_reported(tmp_path, form, size):
    """A quarter of the year is bright, a quarter is dim. A kW in the dim hours alone is worth about 1,100 €."""
    field = FIELD | {"capacity_cost_eur_per_kw": 2000 if size == "serves the bright hours" else 500}
    field |= {"max_capacity_kw": 50} if size == "is limited" else {}
    light = {"bright": (0.25, 800), "dim": (0.25, 500), "dark": (0.5, 0)}
    periods = [period(name, weight, irradiance_w_per_m2={"field": sun}) for name, (weight, sun) in light.items()]
    keys = {"periods": periods} if form == "periods" else hourly(irradiance_w_per_m2=SUN)
    result = solved(tmp_path, [GAS, field], bound=True, **keys)
    above_air_k = (80 + result.states["consumers"]["return_temperature_c"].iloc[0]) / 2 + 4 - 10
    bright, dim = (0.8 * np.array([800, 500]) - 2 * above_air_k - 0.01 * above_air_k**2) / 700
    size_kw = {"serves the dim hours": 100 / dim, "serves the bright hours": 100 / bright, "is limited": 50}[size]
    possible_kw = size_kw * np.array([bright, dim])
    used_kwh, summary = 2190 * np.minimum(possible_kw, 100).sum(), result.summary
    assert result.producers["capacity_kw"].tolist() == pytest.approx([100, size_kw], rel=2e-3)
    assert summary["cost_eur"]["heat"] == pytest.approx(YEARS * 0.1 * (876_000 - used_kwh), rel=1e-3)
    assert summary["annual_surplus_heat_kwh"]["field"] == pytest.approx(2190 * possible_kw.sum() - used_kwh, abs=1000)
    assert 0.8 * summary["cost_eur"]["total"] < summary["bound_eur"] <= summary["cost_eur"]["total"]
    if (form, size) == ("periods", "serves the dim hours"):
        assert "Heat dumped" in result_page(result)
    if form == "hours":
        hours = result.details["hourly"]
        assert (hours["heat_kw_field"] + hours["surplus_kw_field"])[:3].tolist() == pytest.approx(
            [*possible_kw, 0], rel=2e-3
        )


@pytest.mark.parametrize("size_kw", [2000, 3000, 5000])
def test_a_field_keeps_its_yield_where_a_smaller_flow_comes_back_warmer(tmp_path, size_kw):
    """The field warms a cool supply. If it gives less, the return gets warmer, and its yield falls again."""
    keys = hourly(irradiance_w_per_m2=np.linspace(150, 300, len(HOUR)) * (abs(HOUR % 24 - 12) < 4))
    files = keys.pop("files") | {
        "nodes.csv": "id,x,y\nplant,0,0\ntown,10,0\nhouse,20,0\nfield,25,0\n",
        "routes.csv": "id,from_node,to_node,length_m\na,plant,town,10\nb,town,house,10\nc,house,field,5\n",
        "consumers.csv": "id,node,peak_kw\ntown,town,100\nhouse,house,100\n",
    }
    producers = [GAS | {"supply_temperature_c": 56}, FIELD | {"node": "field", "max_capacity_kw": size_kw}]
    problem = problem_of(graph_case(tmp_path, files, producers=producers, **keys))
    sizing = Sizing(np.ones(2, dtype=bool), np.array([300.0, size_kw]), is_given=True)
    run = Runner(problem, np.full(3, 0.05)).run(every_hour(problem), sizing)
    assert not run.fails.any() and run.is_on[:, 1].sum() > 1500


@pytest.mark.parametrize("form", ["periods", "hours"])
def test_a_heat_pump_follows_its_source(tmp_path, form):
    periods = [period("cold", 0.5, source_temperature_c={"river": 0}), period("warm", 0.5)]
    keys = {"periods": periods} if form == "periods" else hourly(source_temperature_c=HOUR % 2 * 40.0)
    river = RIVER | {"heat_pump": {"source_temperature_c": 40}}
    summary = solved(tmp_path, [river], bound=True, pumps={"electricity_price_eur_per_kwh": 0.2}, **keys).summary
    assert summary["cost_eur"]["heat"] == pytest.approx(YEARS * 876_000 * 0.2 * 60 / (0.5 * 353.15), rel=1e-4)
    assert 0.99 * summary["cost_eur"]["heat"] < summary["bound_eur"] <= summary["cost_eur"]["total"]


def test_what_is_missing_or_fits_no_plant_is_refused(tmp_path):
    def message(producers, files=None, **keys):
        return refusal(graph_case(tmp_path, FILES | (files or {}), producers=producers, **keys))

    field = FIELD | {"max_capacity_kw": 50}
    assert "or its size would be unlimited" in message([GAS, FIELD])
    assert "Add `irradiance_w_per_m2: {field: VALUE}`" in message([GAS, field])
    assert "series.csv has no irradiance" in message([GAS, field], **hourly())
    assert "cannot be negative" in message([GAS, field], **hourly(irradiance_w_per_m2=SUN - 5))
    assert "no producer of this case uses it" in message([GAS], **hourly(source_temperature_c=5.0))
    assert "Choose from: river" in message([GAS, RIVER], periods=[period("all", 1, source_temperature_c={"gas": 5})])


def weather(latitude, longitude=0.0, offset_h=0.0, names=(GLOBAL,)):
    """A clear sky, from the textbook's path of the sun."""
    tilt, angle = np.radians(-23.44 * np.cos(2 * np.pi * (HOUR / 24 + 10) / 365)), (HOUR + 0.5 - offset_h) % 24 - 12
    place, angle = np.radians(latitude), np.radians(15 * angle + longitude)
    total = 900 * (np.sin(place) * np.sin(tilt) + np.cos(place) * np.cos(tilt) * np.cos(angle)).clip(min=0)
    light = {GLOBAL: total, DIRECT: 0.8 * total, DIFFUSE: 0.2 * total}
    return Series("sky", {}, None, offset_h, Site(latitude, longitude), lambda: {name: light[name] for name in names})


@pytest.mark.parametrize("names", [(GLOBAL,), (DIRECT, DIFFUSE)])
def test_the_sun_stands_where_it_should(names):
    pytest.importorskip("pvlib")
    sky = weather(50, 30, 2, names)
    east, west, south, north = (on_collector_w_per_m2(sky, 45, azimuth) for azimuth in (90, 270, 180, 0))
    assert east.sum() == pytest.approx(west.sum(), rel=0.03) and south.sum() > 2 * north.sum()
    assert east[HOUR % 24 == 8].sum() > 2 * west[HOUR % 24 == 8].sum()
    assert 0.85 < on_collector_w_per_m2(sky, 0, None).sum() / weather(50).irradiance()[GLOBAL].sum() < 0.97
    for place, equator in ((sky, 180), (weather(-50, 30, 2, names), 0)):
        assert np.array_equal(on_collector_w_per_m2(place, 45, None), on_collector_w_per_m2(place, 45, equator))


def test_without_pvlib_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pvlib", None)
    with pytest.raises(InputError, match=r"dhn-pyomo\[solar\]"):
        on_collector_w_per_m2(weather(50), 35, None)


@needs_shared
def test_a_weather_file_gives_the_sunlight_and_the_peak_has_none(tmp_path):
    pytest.importorskip("pvlib")
    epw = next((SHARED / "data/weather_belgium").glob("*.epw"))
    producers = [GAS, FIELD | {"max_capacity_kw": 50}]
    problem = problem_of(graph_case(tmp_path, FILES, producers=producers, time_series={"weather": str(epw)}))
    horizontal = pd.read_csv(epw, skiprows=8, header=None, encoding="latin-1")[13]
    sun = problem.year.resource[:, 1]
    assert 1 < sun.sum() / horizontal.sum() < 1.2 and np.corrcoef(sun, horizontal)[0, 1] > 0.95
    assert problem.periods.availability[problem.periods.ids == "peak"].tolist() == [[1, 0]]


def test_light_that_is_too_dim_for_any_yield_does_not_stop_the_nlp(tmp_path):
    """At 150 W/m², the field would yield heat only with a return that the house cannot reach."""
    light = {"bright": 800, "dim": 150}
    periods = [period(name, 0.5, irradiance_w_per_m2={"field": sun}) for name, sun in light.items()]
    result = solved(tmp_path, [GAS, FIELD | {"capacity_cost_eur_per_kw": 500}], periods=periods)
    assert not design_warnings(result.summary) and result.summary["heat_share"]["field"] == pytest.approx(0.5, abs=0.01)


def test_a_store_is_kept_beside_a_field_whose_return_is_warmer_than_nominal(tmp_path):
    """The bypass sends hot water back, so the field gives less than the schedule of the store expects."""
    keys = hourly(irradiance_w_per_m2=SUN)
    keys["files"]["routes.csv"] = "id,from_node,to_node,length_m,heat_loss_w_per_m_k\nr,plant,house,500,0.3\n"
    keys["stores"] = [{"name": "tank", "beside": "field", "capacity_cost_eur_per_kwh": 1}]
    field = FIELD | {"capacity_cost_eur_per_kw": 100, "max_capacity_kw": 300}
    summary = solved(tmp_path, [GAS, field], substations={"min_supply_temperature_c": 79.5}, **keys).summary
    assert not design_warnings(summary) and summary["hourly"]["short_hours"] == 0
    assert summary["cost_eur"]["stores"] > 0


def test_the_start_leaves_a_field_off_where_the_nlp_does(tmp_path):
    """At a tenth of the load the return is cool enough for a yield in this light. The nominal return is not."""
    light = {"irradiance_w_per_m2": {"field": 174}, "load_fraction": 0.1}
    field = FIELD | {"capacity_cost_eur_per_kw": 1}
    problem = problem_of(graph_case(tmp_path, FILES, producers=[GAS, field], periods=[period("dim", 1, **light)]))
    assert problem.heat_per_kw(problem.periods, np.array(80.0), np.array(25.0))[0, 1] > 0
    layout = Layout(np.array([True]), np.array([True, True]))
    assert District(problem, layout).periods["dim"].running == ["gas"]
    assert start_design(Supply(problem), layout).states[0].producer_flow_m3_per_s[1] == 0


def test_a_store_that_does_not_pay_leaves_a_field_all_its_yield(tmp_path):
    """At a low load the return is cooler than nominal, and the dim hours give more than the nominal curve says."""
    keys = hourly(irradiance_w_per_m2=np.where(HOUR % 2, 200.0, 0.0))
    keys["files"]["series.csv"] = hourly_csv(
        weather=10.0, load=np.where(HOUR == 0, 1.0, 0.1), irradiance_w_per_m2=np.where(HOUR % 2, 200.0, 0.0)
    )
    keys["time_series"]["demand"]["trust_values"] = True
    tank = {"name": "tank", "beside": "gas", "capacity_cost_eur_per_kwh": 400, "fixed_cost_eur": 1e5}
    plants = [GAS, FIELD | {"capacity_cost_eur_per_kw": 50}]
    without, offered = (solved(tmp_path, plants, **keys | more) for more in ({}, {"stores": [tank]}))
    assert without.producers["capacity_kw"][1] > 0
    assert offered.summary["cost_eur"]["total"] == pytest.approx(without.summary["cost_eur"]["total"], rel=1e-3)
