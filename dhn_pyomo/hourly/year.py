"""The hourly run: all hours in batches, and what they add up to."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from dhn_pyomo.design import Design, Solution
from dhn_pyomo.errors import InputError
from dhn_pyomo.hourly.hour import Hour
from dhn_pyomo.hourly.operator import Operator, usable_capacity_kw
from dhn_pyomo.problem import Floats, Ints, Problem, Year
from dhn_pyomo.search.options import SearchOptions
from dhn_pyomo.search.sizing import Ipopt
from dhn_pyomo.search.workers import Workers
from dhn_pyomo.simulation.cost import fuel_per_heat, heat_price_eur_per_kwh, plant_column

_HOURS_PER_BATCH = 730
_CO2_SURCHARGES_EUR_PER_T = (0.0, *np.geomspace(1, 1e4, 81))
_SHORTAGE_COLUMNS = ("kind", "place", "value", "limit", "unit")


def require_year(problem: Problem) -> Year:
    if problem.year is None:
        raise InputError("An hourly run needs hourly series, but the case lists its periods. Use time_series.")
    return problem.year


def with_hourly_run(solution: Solution, options: SearchOptions) -> Solution:
    """Adds the summary's section `hourly`, and the tables `hourly` and `short_hours`."""
    problem, design, began = solution.problem, solution.design, time.perf_counter()
    year, tell = require_year(problem), options.progress or (lambda _line: None)
    steered = _steered(problem, design)
    hours, kind = _similar_together(steered, design)
    rows: list[dict[str, Any]] = []
    with Workers(options.jobs, None) as workers:
        batches = np.array_split(np.arange(len(hours)), -(-len(hours) // _HOURS_PER_BATCH))
        ipopt = Ipopt.chosen(options)
        for task in [workers.start(_run_hours, steered, design, ipopt, hours[part], kind[part]) for part in batches]:
            rows += task.result()
            tell(f"{len(rows):,} of {len(hours):,} hours")
    table = pd.DataFrame(rows).set_index("hour").reindex(np.arange(1, len(year) + 1))
    short = table.loc[table["kind"].notna(), ["demand_kw", *_SHORTAGE_COLUMNS, "is_certain"]].reset_index()
    table = table.drop(columns=[*_SHORTAGE_COLUMNS, "is_certain"]).astype(float).fillna(0.0).reset_index()
    figures = _figures(solution, table, short)
    return replace(
        solution,
        extras=solution.extras | {"hourly": figures},
        details=solution.details | {"hourly": dict(table), "short_hours": dict(short.infer_objects())},
        notes=solution.notes + _notes(problem, figures),
        timings_s=solution.timings_s | {"hourly": time.perf_counter() - began},
    )


def _plants_over_year(problem: Problem) -> Problem:
    """Every hour as a period, but without the consumers, whose demands would fill the memory."""
    none = problem.with_consumers(np.zeros(len(problem.consumers), dtype=bool))
    year = require_year(none)
    return replace(none, periods=year.as_periods(np.arange(len(year))))


def _steered(problem: Problem, design: Design) -> Problem:
    """Hours know nothing of a yearly cap, so CO₂ gets the least surcharge at which the merit order keeps it."""
    cap_t, surcharge = problem.economics.co2_cap_t_per_year, 0.0
    bare = replace(problem, routes=replace(problem.routes, geometry=np.full(len(problem.routes), None)))

    def priced(base: Problem, eur_per_t: float) -> Problem:
        change = {"co2_cap_t_per_year": None, "co2_price_eur_per_t": problem.economics.co2_price_eur_per_t + eur_per_t}
        return replace(base, economics=problem.economics.model_copy(update=change))

    if cap_t is not None:
        plants, load_kw = _plants_over_year(problem), _load_with_losses_kw(problem, design)
        emitted_t = [_merit_order_co2_t(priced(plants, eur), design, load_kw) for eur in _CO2_SURCHARGES_EUR_PER_T]
        surcharge = _CO2_SURCHARGES_EUR_PER_T[int(np.argmax(np.array(emitted_t) <= max(cap_t, min(emitted_t))))]
    return priced(bare, float(surcharge))


def _load_with_losses_kw(problem: Problem, design: Design) -> Floats:
    year = require_year(problem)
    loss_kw = [state.producer_heat_kw.sum() for state in design.states] - problem.periods.demand_kw.sum(axis=1)
    return np.where(year.period_of_hour >= 0, year.total_demand_kw + loss_kw[year.period_of_hour], 0.0)


def _merit_order_co2_t(plants: Problem, design: Design, load_kw: Floats) -> float:
    supply_c = plant_column(plants, "supply_temperature_c")
    order = np.argsort(heat_price_eur_per_kwh(plants, supply_c), axis=1, kind="stable")
    limit_kw = np.take_along_axis(np.minimum(plants.max_heat_kw, usable_capacity_kw(plants, design)), order, axis=1)
    heat_kw = np.diff(np.minimum(limit_kw.cumsum(axis=1), load_kw[:, None]), prepend=0.0)
    t_per_kwh = fuel_per_heat(plants, supply_c) * plant_column(plants, "co2_kg_per_kwh") / 1000
    return float((heat_kw * np.take_along_axis(t_per_kwh, order, axis=1)).sum())


def _similar_together(problem: Problem, design: Design) -> tuple[Ints, Ints]:
    """The hours in which the network runs, by their kind (merit order and outages) and then by falling demand."""
    year, plants = require_year(problem), _plants_over_year(problem)
    price = heat_price_eur_per_kwh(plants, plant_column(plants, "supply_temperature_c"))[:, design.capacity_kw > 0]
    traits = np.hstack([np.argsort(price, axis=1, kind="stable"), year.availability[:, design.capacity_kw > 0] > 0])
    kind = np.unique(traits, axis=0, return_inverse=True)[1].ravel()
    hours = np.lexsort((-year.total_demand_kw, kind))
    hours = hours[year.period_of_hour[hours] >= 0]
    return hours, kind[hours]


def _run_hours(problem: Problem, design: Design, ipopt: Ipopt, hours: Ints, kinds: Ints) -> list[dict[str, Any]]:
    periods = replace(require_year(problem).as_periods(hours), weight=np.ones(len(hours)))
    operator, rows = Operator(problem, design, ipopt), []
    with threadpool_limits(1):
        for position, number in enumerate(hours):
            if kinds[position] != kinds[position - 1]:
                operator.start_afresh()
            one = replace(problem, periods=periods.take(np.array([position])), year=None)
            hour, is_certain = operator.run(one)
            rows.append({"hour": number + 1, **_row(one, hour), "is_certain": is_certain})
    return rows


def _row(problem: Problem, hour: Hour) -> dict[str, Any]:
    state = hour.state
    return {
        "demand_kw": problem.periods.demand_kw.sum(),
        **{f"heat_kw_{name}": kw for name, kw in zip(problem.producers.ids, state.producer_heat_kw, strict=True)},
        "heat_cost_eur": hour.heat_eur,
        "pumping_cost_eur": hour.pumping_eur,
        "co2_t": hour.co2_t,
        "max_differential_pressure_pa": state.differential_pressure_pa.max(),
        "breaks_design_rule": hour.broken_rule is not None,
        **{name: hour.shortage and getattr(hour.shortage, name) for name in _SHORTAGE_COLUMNS},
    }


def _figures(solution: Solution, table: pd.DataFrame, short: pd.DataFrame) -> dict[str, Any]:
    problem, cost, sums = solution.problem, solution.design.cost, table.sum()
    years = problem.economics.present_value_factor
    true = {"heat": sums["heat_cost_eur"], "pumping": sums["pumping_cost_eur"]}
    true["co2"] = problem.economics.co2_price_eur_per_t * sums["co2_t"]
    estimated = {part: getattr(cost, part) / years for part in true}
    heat_kwh = {name: sums[f"heat_kw_{name}"] for name in problem.producers.ids}
    return {
        "hours": len(table),
        "short_hours": len(short),
        "uncertain_short_hours": int((~short["is_certain"].astype(bool)).sum()),
        "hours_breaking_design_rules": int(sums["breaks_design_rule"]),
        "annual_cost_eur": {"total": sum(true.values())} | true,
        "estimated_annual_cost_eur": {"total": sum(estimated.values())} | estimated,
        "lifetime_cost_eur": cost.total + years * (sum(true.values()) - sum(estimated.values())),
        "annual_heat_delivered_kwh": sums["demand_kw"],
        "heat_share": {name: kwh / (sum(heat_kwh.values()) or 1) for name, kwh in heat_kwh.items()},
        "co2_t_per_year": sums["co2_t"],
    }


def _notes(problem: Problem, figures: dict[str, Any]) -> tuple[str, ...]:
    notes = []
    if figures["short_hours"]:
        notes.append(
            f"In {figures['short_hours']:,} of the hours a consumer is short of heat or pressure; "
            "details/short_hours.csv lists them. They are priced as if the plants and pumps could go past their limits."
        )
    if figures["uncertain_short_hours"]:
        notes.append(
            f"{figures['uncertain_short_hours']:,} of the short hours were not put to the NLP, as there were too many; "
            "another dispatch might serve them."
        )
    if figures["co2_t_per_year"] > (cap_t := problem.economics.co2_cap_t_per_year or np.inf):
        notes.append(
            f"The hourly run emits {figures['co2_t_per_year']:,.1f} t of CO₂, above the cap of {cap_t:,.1f} t."
        )
    return tuple(notes)
