"""The year seen from the plants alone: their order in each hour, and the price on CO₂ that keeps a yearly cap."""

from dataclasses import replace

import numpy as np

from dhn_pyomo.core.design import Design
from dhn_pyomo.core.problem import Floats, Ints, Problem, Year

_SURCHARGES_EUR_PER_T = (0.0, *np.geomspace(1, 1e4, 81))
_SHARE_OF_CAP = 0.99
"""The plan ignores the network, so it aims a little below the cap."""
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def usable_capacity_kw(problem: Problem, design: Design) -> Floats:
    """A plant in use has at least the capacity that stands already."""
    existing_kw = problem.plant_column("existing_capacity_kw")
    return np.where(design.capacity_kw > 0, np.maximum(design.capacity_kw, existing_kw), 0.0)


class MeritOrder:
    def __init__(self, problem: Problem, year: Year, design: Design) -> None:
        # Every hour as a period, but without the consumers, whose demands would fill the memory.
        no_demand = replace(year, profile_kw=year.profile_kw.tocsc()[:, :0])
        plants = replace(problem, periods=no_demand.as_periods(np.arange(len(year))))
        supply_c = problem.plant_column("supply_temperature_c")
        rates = problem.prices.heat_rates(plants.periods, supply_c)
        self._eur_per_kwh, self._t_per_kwh = rates.eur / problem.prices.years, rates.co2_t_per_year
        self._limit_kw = np.minimum(plants.max_heat_kw, usable_capacity_kw(problem, design))
        loss_kw = [state.producer_heat_kw.sum() for state in design.states] - problem.periods.demand_kw.sum(axis=1)
        self._load_kw = np.where(year.period_of_hour >= 0, year.total_demand_kw + loss_kw[year.period_of_hour], 0.0)
        self.surcharge_eur_per_t = self._surcharges(problem.economics.co2_cap_t_per_year)
        """For each hour. It steers the dispatch, and is no cost."""

    def kinds(self) -> Ints:
        """A label for each hour; hours with the same plants in the same order share one."""
        traits = np.hstack([self._order(self.surcharge_eur_per_t[:, None]), self._limit_kw > 0])
        return np.unique(traits, axis=0, return_inverse=True)[1].ravel()

    def _order(self, surcharge_eur_per_t: Floats | float) -> Ints:
        price = np.where(self._limit_kw > 0, self._eur_per_kwh + surcharge_eur_per_t * self._t_per_kwh, np.inf)
        return np.argsort(price, axis=1, kind="stable")

    def _emitted_t(self, surcharge_eur_per_t: float) -> Floats:
        order = self._order(surcharge_eur_per_t)
        limit_kw = np.take_along_axis(self._limit_kw, order, axis=1)
        heat_kw = np.diff(np.minimum(limit_kw.cumsum(axis=1), self._load_kw[:, None]), prepend=0.0)
        return (heat_kw * np.take_along_axis(self._t_per_kwh, order, axis=1)).sum(axis=1)

    def _surcharges(self, cap_t: float | None) -> Floats:
        """The least that keeps the cap, in as few hours as that takes, spread evenly; the next lower in the others."""
        surcharge = np.zeros(len(self._load_kw))
        if cap_t is None:
            return surcharge
        spread = np.argsort(np.arange(len(surcharge)) * _GOLDEN_RATIO % 1)
        before_t = self._emitted_t(0.0)
        for eur_per_t in _SURCHARGES_EUR_PER_T:
            saved_t = (before_t - self._emitted_t(eur_per_t))[spread]
            is_needed = before_t.sum() - (saved_t.cumsum() - saved_t) > _SHARE_OF_CAP * cap_t
            surcharge[spread[is_needed & (saved_t > 0)]] = eur_per_t
            before_t[spread] -= is_needed * saved_t
        return surcharge
