"""The hourly run: all hours in batches, and what they add up to."""

import time
from dataclasses import replace
from functools import partial
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from dhn_pyomo.core.design import Design, Solution
from dhn_pyomo.core.errors import InputError
from dhn_pyomo.core.problem import Floats, Ints, Problem, Year
from dhn_pyomo.hourly.hour import Hour
from dhn_pyomo.hourly.merit_order import MeritOrder
from dhn_pyomo.hourly.operator import Operator
from dhn_pyomo.methods.options import SearchOptions
from dhn_pyomo.methods.sizing.nlp_sizing import Ipopt
from dhn_pyomo.parallel.workers import Workers

_HOURS_PER_BATCH = 730
_SHORTAGE_COLUMNS = ("kind", "place", "value", "limit", "unit")


def require_year(problem: Problem) -> Year:
    if problem.year is None:
        raise InputError("An hourly run needs hourly series, but the case lists its periods. Use time_series.")
    return problem.year


def with_hourly_run(solution: Solution, options: SearchOptions) -> Solution:
    """Adds the summary's section `hourly`, and the tables `hourly` and `short_hours`."""
    problem, began = solution.problem, time.perf_counter()
    year, rows = require_year(problem), _run_year(problem, solution.design, options)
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


def _run_year(problem: Problem, design: Design, options: SearchOptions) -> list[dict[str, Any]]:
    """Hours of one kind follow each other, by falling demand. The batches do not depend on the cores."""
    year, tell = require_year(problem), options.progress or (lambda _line: None)
    plants = MeritOrder(problem, year, design)
    kinds, surcharges = plants.kinds(), plants.surcharge_eur_per_t
    hours = np.lexsort((-year.total_demand_kw, kinds))
    hours = hours[year.period_of_hour[hours] >= 0]
    bare = replace(problem, routes=replace(problem.routes, geometry=np.full(len(problem.routes), None)))
    run, rows = partial(_run_hours, bare, design, Ipopt.chosen(options)), []
    with Workers(options.jobs, None) as workers:
        batches = np.array_split(hours, ceil(len(hours) / _HOURS_PER_BATCH))
        for task in [workers.start(run, batch, kinds[batch], surcharges[batch]) for batch in batches]:
            rows += task.result()
            tell(f"{len(rows):,} of {len(hours):,} hours")
    return rows


def _run_hours(
    problem: Problem, design: Design, ipopt: Ipopt, hours: Ints, kinds: Ints, surcharges_eur_per_t: Floats
) -> list[dict[str, Any]]:
    periods = replace(require_year(problem).as_periods(hours), weight=np.ones(len(hours)))
    operator, rows = Operator(problem, design, ipopt), []
    with threadpool_limits(1):
        for position, number in enumerate(hours):
            if kinds[position] != kinds[position - 1]:
                operator.start_afresh()
            co2_eur_per_t = problem.economics.co2_price_eur_per_t + float(surcharges_eur_per_t[position])
            steering = problem.economics.model_copy(
                update={"co2_cap_t_per_year": None, "co2_price_eur_per_t": co2_eur_per_t}
            )
            one = replace(problem, periods=periods.take(np.array([position])), economics=steering, year=None)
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
    years = problem.prices.years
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
    emitted_t, cap_t = figures["co2_t_per_year"], problem.economics.co2_cap_t_per_year
    if cap_t is not None and emitted_t > cap_t:
        notes.append(f"The hourly run emits {emitted_t:,.1f} t of CO₂, above the cap of {cap_t:,.1f} t.")
    return tuple(notes)
