"""The lifetime cost of a simulated design: never penalised, never smoothed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dhn_pyomo.core.design import Cost, PeriodState, PlantUse
from dhn_pyomo.core.problem import Floats, Problem
from dhn_pyomo.economics.prices import Series


@dataclass(frozen=True, eq=False)
class Running:
    """How the plants run in each row of a series. Arrays are (rows, producers)."""

    series: Series
    hours: Floats
    """The hours a year for which each row stands."""
    heat_kw: Floats
    supply_c: Floats
    pump_kw: Floats

    @classmethod
    def in_periods(cls, problem: Problem, states: Sequence[PeriodState]) -> "Running":
        heat_kw = np.array([state.producer_heat_kw for state in states])
        supply_c = np.array([state.producer_supply_temperature_c for state in states])
        pressure_pa = np.array([state.differential_pressure_pa[problem.producers.node] for state in states])
        lift_pa = pressure_pa + problem.pumps.plant_pressure_drop_pa
        hydraulic_kw = lift_pa * np.array([state.producer_flow_m3_per_s for state in states]) / 1000
        pump_kw = hydraulic_kw / problem.pumps.efficiency
        return cls(problem.periods, problem.prices.period_hours, heat_kw, supply_c, pump_kw)


def bill(problem: Problem, diameter_m: Floats, capacity_kw: Floats, *runs: Running) -> tuple[Cost, PlantUse]:
    """All runs add up to one year. The pumps are sized for the largest power in any of them."""
    prices, built = problem.prices, capacity_kw > 0
    heat_kwh, fuel_kwh, co2_t, pump_kw = np.zeros((4, len(built)))
    energy_eur = co2_eur = pumping_eur = 0.0
    for run in runs:
        rates, kwh = prices.heat_rates(run.series, run.supply_c), run.hours[:, None] * run.heat_kw
        heat_kwh += kwh.sum(axis=0)
        fuel_kwh += (kwh * rates.fuel_kwh).sum(axis=0)
        co2_t += (kwh * rates.co2_t_per_year).sum(axis=0)
        energy_eur += float((kwh * rates.energy_eur).sum())
        co2_eur += float((kwh * rates.co2_eur).sum())
        pumping_eur += float((run.hours * prices.pumping_eur_per_kwh(run.series)) @ run.pump_kw.sum(axis=1))
        pump_kw = np.maximum(pump_kw, run.pump_kw.max(axis=0))
    pipes_eur = float(prices.pipe_investment_eur(diameter_m).sum())
    upkeep_eur = float(prices.capacity_upkeep_eur_per_kw @ np.maximum(capacity_kw - prices.existing_kw, 0))
    capacity_eur = prices.new_capacity_eur(capacity_kw) - upkeep_eur
    cost = Cost(
        pipes=pipes_eur,
        producers=capacity_eur + float(built @ prices.plant_fixed_eur + prices.committed_eur),
        heat=energy_eur,
        pumping=pumping_eur,
        maintenance=upkeep_eur + float(built @ prices.plant_upkeep_eur) + prices.pipe_upkeep * pipes_eur,
        substations=float(prices.substation_eur.sum()),
        pumps=float(prices.pump_eur_per_kw * pump_kw.sum()),
        co2=co2_eur,
    )
    return cost, PlantUse(heat_kwh, fuel_kwh, co2_t)
