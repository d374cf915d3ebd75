"""Relations that every answer must keep, whatever the case. Each variant is solved and written as a user would."""

from itertools import count

import geopandas as gpd
import numpy as np
import pandas as pd
import yaml

import dhn_pyomo as dhn
from dhn_pyomo.core.staging import in_years, with_years
from dhn_pyomo.core.year_paths import Span
from dhn_pyomo.results.report.quantities import quantities
from tests.secure_designs import strain_after_breaks
from tests.stage_costs import ByHand, cost_of_stages_eur

NEVER = 0.003
"""The share of the lifetime cost by which a relation may miss."""
QUICK_WITHIN = 0.01
MOST_STRAIN = 1.03
"""Of the pumps and plants after a break, in the full simulator."""


class Variants:
    """A case's own result, and what changes of the case save against it."""

    def __init__(self, path, bound):
        self.path, self._numbers, self.keys = path, count(), yaml.safe_load(path.read_text())
        self.case = dhn.load_case(path)
        problem = self.case.problem
        self.found = dhn.solve(self.case, jobs=1, bound=bound)
        self.base = self._written(self.found)
        # Where no network pays, the value of all heat is the measure.
        self.total_eur = self.base.summary["cost_eur"]["total"] or problem.prices.heat_value_eur.sum()

    def solved(self, overrides, **options):
        return self._written(dhn.solve(self.case.with_overrides(overrides), jobs=1, bound=False, **options))

    def _written(self, result):
        folder = result.write(self.path.parent / f"result_{next(self._numbers)}")
        assert (folder / "report.html").is_file() and (folder / "plan.xlsx").is_file()
        return dhn.read_result(folder)

    def net_eur(self, result):
        """With the value that the heat has in the case itself."""
        consumers = result.consumers.set_index("id")
        problem = with_years(self.case.problem, dict(consumers.get("connection_year", {})), {})
        is_connected = np.isin(problem.consumers.ids, consumers.index)
        return result.summary["cost_eur"]["total"] - problem.prices.heat_value_eur @ is_connected

    def saving(self, overrides, added_back=lambda result: 0.0, **options):
        """As a share of the cost. A case with less choice may well have no design."""
        try:
            other = self.solved(overrides, **options)
        except dhn.InfeasibleError:
            return -np.inf
        return (self.net_eur(self.base) - self.net_eur(other) - added_back(other)) / self.total_eur

    def without(self, name):
        """A store moves to another plant of its site, or goes. A plant that preheats this one goes too."""
        producers = self.keys["producers"]
        gone = [plant for plant in producers if name in (plant["name"], plant.get("preheats"))]
        kept = [plant for plant in producers if plant not in gone]
        stores = []
        for store in self.keys.get("stores", []):
            host = next(plant for plant in producers if plant["name"] == store["beside"])
            beside = [plant["name"] for plant in [host, *kept] if plant in kept and _place(plant) == _place(host)]
            if beside:
                stores.append({"supply_temperature_c": host["supply_temperature_c"]} | store | {"beside": beside[0]})
        series = {"time_series.source_temperature_c": None} if name == "river" else {}
        return {"producers": kept, "stores": stores} | series


def _place(plant):
    return plant.get("at") or plant.get("site")


def relations(path, seed, bound=False, most_forced=None):
    """For each relation, by how much it is missed, as a share of the lifetime cost, and what it allows.

    Each forced choice takes a solve. With `most_forced`, so many of them are drawn.
    """
    variants, random = Variants(path, bound), np.random.default_rng(seed)
    base = variants.base
    yield from _zoning_sums(variants)
    if len(base.consumers):
        yield from _sums(variants)
        yield from hill_relations(variants.found)
    if seed % 4 == 0:
        yield "quick is near normal", abs(variants.saving({}, effort="quick")), QUICK_WITHIN
    if bound:
        is_wrong = any(
            note.startswith(("The lower bound failed", "The lower bound, ")) for note in base.summary["notes"]
        )
        yield "the bound is not above the design", float(is_wrong), 0
    forced = [*_forced_choices(variants, random), _tighter(variants, seed)]
    for at in sorted(random.permutation(len(forced))[:most_forced]):
        name, overrides, *added_back = forced[at]
        yield name, variants.saving(overrides, *added_back), NEVER
    yield from _over_the_years(variants, seed)
    if seed % 4 == 2 and not variants.case.problem.has_pathway:
        highest_t = np.max(base.details.get("stages", base.summary)["co2_t_per_year"])
        cap = {"economics.co2_cap_t_per_year": 1.001 * highest_t + 1e-3}
        yield "a cap just above the emissions", abs(variants.saving(cap)), 1e-9


def _forced_choices(variants, random):
    """Forcing a choice never helps."""
    base, plants = variants.base, {plant["name"]: plant for plant in variants.keys["producers"]}
    capacity_kw = base.producers.set_index("name")["capacity_kw"]
    built, unbuilt = capacity_kw.index[capacity_kw > 0], capacity_kw.index[capacity_kw == 0]
    # Leaving out a plant that is built shows a set that was overlooked; one that is not shows a distraction.
    for group in (built, unbuilt):
        if len(group) and len((fewer := variants.without(name := random.choice(group)))["producers"]):
            yield f"without {name}", fewer
    if base.stores is not None and base.stores["capacity_kwh"].any():
        yield "without the store", {"stores": None}
    if sized := [name for name in built if "unit_sizes_kw" not in plants[name] and len(built) > 1]:
        name = random.choice(sized)
        yield f"{name} capped", {f"producers.{name}.max_capacity_kw": float(0.8 * capacity_kw[name])}
    if paid := [name for name in unbuilt if plants[name].get("fixed_cost_eur")]:
        name = str(random.choice(paid))
        yield f"{name} without its fixed cost", {f"producers.{name}.fixed_cost_eur": 0}, _fixed_cost_of(variants, name)
    if variants.case.problem.economics.individual_heating.makes_optional:
        yield "own heating is no choice", {"economics.individual_heating.makes_optional": False}
    elif variants.case.problem.consumers.optional.any():
        yield from _forced_buildings(variants, random)


def _fixed_cost_of(variants, name):
    """If it is built, what the case itself asks for that."""
    problem = variants.case.problem
    free = variants.case.with_overrides({f"producers.{name}.fixed_cost_eur": 0}).problem
    eur = (problem.prices.site_eur - free.prices.site_eur).sum()

    def added_back_eur(result):
        if (plan := result.build_plan) is None:
            return eur * (result.producers.set_index("name")["capacity_kw"][name] > 0)
        return ByHand(variants.base.case).plants_eur(plan) - ByHand(result.case).plants_eur(plan)

    return added_back_eur


def _forced_buildings(variants, random):
    """The neighbours of one building are required if it was left out, and dropped if it was connected."""
    buildings = gpd.read_file(variants.path.parent / "buildings.gpkg")
    is_optional = buildings["alternative_cost_eur_per_kwh"].notna()
    is_connected = buildings["id"].isin(variants.base.consumers["id"])
    for name, group in (("required", is_optional & ~is_connected), ("dropped", is_optional & is_connected)):
        if group.any() and (name == "required" or is_connected.sum() > 5):
            centre = buildings.geometry[random.choice(buildings.index[group])]
            is_near = buildings.index.isin(buildings[group].distance(centre).nsmallest(5).index)
            prices = buildings["alternative_cost_eur_per_kwh"].mask(is_near)
            changed = (
                buildings.assign(alternative_cost_eur_per_kwh=prices) if name == "required" else buildings[~is_near]
            )
            changed.to_file(variants.path.parent / f"{name}.gpkg")
            yield f"some buildings {name}", {"consumers.file": f"{name}.gpkg"}


def _tighter(variants, seed):
    """By turns: narrower temperatures, one service pipe for each house, or a stricter rule."""
    free = [plant for plant in variants.keys["producers"] if "min_supply_temperature_c" in plant]
    if seed % 5 < 2 and free:
        changes = {f"producers.{p['name']}.min_supply_temperature_c": p["min_supply_temperature_c"] + 3 for p in free}
        return "narrower temperatures", changes
    if seed % 2:
        return "one service pipe", {"consumers.service_pipes_offered": 1}
    steepest = 0.8 * variants.keys["pipes"]["max_pressure_gradient_pa_per_m"]
    return "a stricter gradient", {"pipes.max_pressure_gradient_pa_per_m": steepest}


def _sums(variants):
    """What is stated equals what the tables add up to."""
    result, economics, total_eur = variants.base, variants.case.problem.economics, variants.total_eur
    summary, hourly = result.summary, result.summary["hourly"]
    failures = hourly["short_hours"] + hourly["hours_breaking_design_rules"] + (summary["status"] != "solved")
    yield "no hour is short", failures + sum("failed" in warning for warning in summary["warnings"]), 0
    unlisted_eur = summary["investment_eur"] - quantities(result)["investment_eur"].sum()
    yield "the bill of quantities is the investment", abs(unlisted_eur / total_eur), 1e-6
    if result.build_plan is None:
        yield (
            "the cost is that of the hours",
            abs(_cost_of_hours_eur(result, variants.case.problem) / total_eur - 1),
            1e-9,
        )
    else:
        yield from _sums_of_stages(result, total_eur)
    if economics.tariff:
        flow = result.cash_flow
        discounted_eur = (flow["net_eur"] / (1 + economics.interest_rate) ** flow["year"]).sum()
        error_eur = discounted_eur - summary["business"]["net_present_value_eur"]
        yield "the discounted cash flow is the net present value", abs(error_eur / total_eur), 1e-9
    if result.stores is not None:
        hours, size_kwh = result.details["hourly"], result.stores["capacity_kwh"][0]
        content = hours["content_kwh_tank"]
        balance = content - 0.999 * np.roll(content, 1) - hours["charge_kw_tank"] + hours["discharge_kw_tank"]
        yield "the store balances", max(balance.abs().max(), content.max() - size_kwh) / max(size_kwh, 1), 1e-4


def _sums_of_stages(result, total_eur):
    tables = result.details
    if "demanding_years" not in tables and not _has_ramp(result.case):
        yield "the cost is that of the stages' hours", abs(cost_of_stages_eur(result) / total_eur - 1), 1e-9
    years = pd.concat([tables["stages"], tables.get("demanding_years")])
    yield "the renewable share is kept", (years["min_renewable_share"] - years["renewable_share"]).max(), 1e-4
    for stage in tables["stages"].to_dict("records"):
        hours = tables[f"hourly_{stage['year']}"]
        beyond = max(hours[f"heat_kw_{name}"].max() - stage[f"capacity_kw_{name}"] for name in result.producers["name"])
        yield f"stage {stage['year']} runs only what stands", beyond / hours["demand_kw"].max(), 1e-4


def _has_ramp(keys):
    if not isinstance(keys, dict):
        return False
    years = [int(key) for key in keys if str(key).isdecimal()]
    return bool(years and max(years) - min(years) > 1) or any(map(_has_ramp, keys.values()))


def _over_the_years(variants, seed):
    problem = variants.case.problem
    if (stages := variants.base.details.get("stages")) is not None and problem.has_pathway:
        years = problem.economics.investment_years
        more = {"economics.investment_years": [*years, min({5, *stages["year"].tolist()} - set(years))]}
        yield "a further investment year", -variants.saving(more), NEVER
    elif seed % 3 == 0 and not problem.is_staged:
        # It changes only after the end, so the case goes through all that plans the stages.
        end = problem.economics.lifetime_years
        constant = {"consumers.demand_factor": {1: 1, end: 1, end + 1: 0.5}}
        yield "constant paths", abs(variants.saving(constant)), NEVER


def hill_relations(result):
    """Of a result with pipes, as `solve` gives it."""
    pipes, highest_pa = result.pipes, result.details["absolute_pressure"].set_index("id")["highest_pa"]
    needed_pa = np.maximum(pipes["from_node"].map(highest_pa), pipes["to_node"].map(highest_pa))
    yield "each pipe holds its pressure", (needed_pa / pipes["pressure_rating_pa"]).max() - 1, 1e-4
    if "security" in result.summary:
        yield "pumps and plants suffice after each break", strain_after_breaks(result).max() - 1, MOST_STRAIN - 1


def _zoning_sums(variants):
    problem, result = variants.case.problem, variants.base
    if result.build_plan is not None:
        problem = in_years(problem, Span(*result.details["stages"][["year", "last_year"]].iloc[-1]))
    heat_kwh = problem.annual_demand_kwh.sum()
    for name, layer in result.zoning.items():
        yield f"the zoning's {name} hold all heat", abs(layer["annual_heat_kwh"].sum() / heat_kwh - 1), 1e-9
    if result.zoning:
        table = result.zoning["buildings"]
        lost_eur = -table["margin_eur"][table["connected"]].clip(upper=0).sum()
        yield "no connected building loses", lost_eur / variants.total_eur, NEVER


def _cost_of_hours_eur(result, problem):
    economics, fuel_change = problem.economics, np.array([problem.price_change(plant.buys) for plant in problem.plants])
    cost, tables, year = result.summary["cost_eur"], result.details, np.arange(1, economics.lifetime_years + 1)
    changes, hours, by_plant = economics.price_change_per_year, tables["hourly"], tables["running_costs"]
    electricity, variable = hours["of_which_electricity_eur"], hours["of_which_variable_costs_eur"]
    total_eur = cost["total"] - cost["heat"] - cost["pumping"] - cost.get("co2", 0)
    for hourly_eur, split, change in (
        (hours["heat_cost_eur"] - electricity - variable, "fuel_eur", fuel_change),
        (electricity, "electricity_eur", changes.electricity),
        (variable, "variable_costs_eur", changes.upkeep),
        (hours["pumping_cost_eur"], "pumping_eur", changes.electricity),
        (economics.co2_price_eur_per_t * hours["co2_t"], "co2_t", changes.co2),
    ):
        # The amounts are the hours'. The table only splits them among plants, whose fuels change at other rates.
        parts = by_plant[split].to_numpy() / (by_plant[split].sum() or 1)
        discounted = ((1 + change) ** (year[:, None] - 1) * parts).sum(axis=1) / (1 + economics.interest_rate) ** year
        total_eur += hourly_eur.sum() * discounted.sum()
    return total_eur
