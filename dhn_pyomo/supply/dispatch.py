"""A linear plan of which producer delivers how much heat, before any pipe is known."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from dhn_pyomo.core.problem import Bools, Floats, Problem
from dhn_pyomo.simulation.pipes import heat_loss_w_per_m_k
from dhn_pyomo.simulation.substations import Loads, rate

_WARMTH_MARGIN_K = 1.0


class Supply:
    """What each producer's heat costs and how much it can give, at the return temperature that its water would get."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.temperature_c = problem.plant_column("supply_temperature_c")
        ratings, rho_cp = rate(problem), problem.water.heat_capacity_kj_per_m3_k
        shape = problem.periods.availability.shape
        self.drawn_m3_per_s = np.zeros((*shape, len(problem.consumers)))
        """(periods, producers, consumers): what each would draw if that producer fed it."""
        self.heat_kj_per_m3 = np.full(shape, rho_cp * 30)
        self.is_warm_enough = np.ones(shape, dtype=bool)
        for period, demand_kw in enumerate(problem.periods.demand_kw):
            loads = Loads(problem, ratings, demand_kw)
            if demand_kw.any():
                coldest_c = loads.coldest_supply_c.max() + _WARMTH_MARGIN_K
                self.is_warm_enough[period] = self.temperature_c >= min(coldest_c, self.temperature_c.max())
                drawn = loads.flow_m3_per_s(np.maximum(self.temperature_c[:, None] - 1, coldest_c))
                self.drawn_m3_per_s[period][:, loads.consumers] = drawn
                self.heat_kj_per_m3[period] = demand_kw.sum() / drawn.sum(axis=1)
        self.max_heat_kw = np.minimum(problem.max_heat_kw, problem.max_flow_m3_per_s * self.heat_kj_per_m3)
        self.prices = prices = problem.prices
        rates = prices.heat_rates(problem.periods, self.temperature_c)
        self.co2_t_per_kw = prices.period_hours[:, None] * rates.co2_t_per_year
        # The floor on the hours makes the peak period prefer cheap heat too.
        self.eur_per_kw = np.maximum(prices.period_hours, 1 / prices.years)[:, None] * rates.eur
        self.shortfall_eur_per_kw = (
            20 * (np.abs(self.eur_per_kw).sum(axis=0) + self.prices.capacity_eur_per_kw).max() + 1e4
        )
        self.mean_loss_kw_per_m = _loss_kw_per_m(problem, self.temperature_c.mean())
        """For each period, from a route's two pipes."""

    def plan(self, running: Bools, load_kw: Floats, capacity_kw: Floats | None = None) -> Floats:
        """(periods, producers): the cheapest heat with which these producers cover a load, as far as they can."""
        limit_kw = np.where(running & self.is_warm_enough, self.max_heat_kw, 0.0)
        if capacity_kw is not None:
            limit_kw = np.minimum(limit_kw, capacity_kw)
        if running.sum() == 1:
            return np.minimum(limit_kw, load_kw[:, None])
        heat_kw = self._cheapest_mix(limit_kw, load_kw, capacity_is_free=capacity_kw is not None)
        # The LP gives all to one of equally cheap producers; sharing spares the pipes.
        traits = np.vstack(
            [self.eur_per_kw, self.co2_t_per_kw, self.prices.capacity_eur_per_kw, self.prices.existing_kw]
        ).T
        for twins in np.unique((traits[:, None] == traits).all(axis=2) & running, axis=0):
            if twins.sum() > 1 and not self.prices.capacity_eur_per_kw[twins].any():
                pooled_kw = heat_kw[:, twins].sum(axis=1, keepdims=True)
                share = np.minimum(limit_kw[:, twins], pooled_kw)
                heat_kw[:, twins] = pooled_kw * share / np.maximum(share.sum(axis=1, keepdims=True), 1e-12)
        return heat_kw

    def can_cover(self, running: Bools) -> bool:
        """Whether these producers' limits come near the demand in every period."""
        limit_kw = np.where(running, self.max_heat_kw, 0.0).sum(axis=1)
        return bool(np.all(1.2 * limit_kw >= self.problem.periods.demand_kw.sum(axis=1)))

    def price_eur(self, heat_kw: Floats) -> float:
        """The fuel and capacity for a dispatch."""
        new_kw = np.maximum(heat_kw.max(axis=0) - self.prices.existing_kw, 0)
        return float((self.eur_per_kw * heat_kw).sum() + self.prices.capacity_eur_per_kw @ new_kw)

    def _cheapest_mix(self, limit_kw: Floats, load_kw: Floats, capacity_is_free: bool) -> Floats:
        """Variables: heat by period and producer, new capacity by producer, shortfall by period."""
        periods, producers = limit_kw.shape
        each_period = sparse.kron(sparse.eye(periods), np.ones((1, producers)))
        each_producer = sparse.kron(np.ones((periods, 1)), sparse.eye(producers))
        rows = [sparse.hstack([sparse.eye(limit_kw.size), -each_producer, sparse.coo_array((limit_kw.size, periods))])]
        bounds = [np.tile(self.prices.existing_kw, periods)]
        if (cap_t := self.problem.economics.co2_cap_t_per_year) is not None:
            rows.append(
                sparse.coo_array(np.concatenate([self.co2_t_per_kw.ravel(), np.zeros(producers + periods)])[None])
            )
            bounds.append(np.array([cap_t]))
        capacity_price = self.prices.capacity_eur_per_kw * (not capacity_is_free)
        found = linprog(
            np.concatenate([self.eur_per_kw.ravel(), capacity_price, np.full(periods, self.shortfall_eur_per_kw)]),
            A_ub=sparse.vstack(rows),
            b_ub=np.concatenate(bounds),
            A_eq=sparse.hstack([each_period, sparse.coo_array((periods, producers)), sparse.eye(periods)]),
            b_eq=load_kw,
            bounds=[(0, most) for most in limit_kw.ravel()] + [(0, None)] * (producers + periods),
        )
        return found.x[: limit_kw.size].reshape(limit_kw.shape)


def _loss_kw_per_m(problem: Problem, supply_c: float) -> Floats:
    usual_bore_m = np.array(2 * problem.pipes.min_diameter_m).clip(max=problem.pipes.max_diameter_m)
    excess_k = supply_c - 3 + problem.substations.room_temperature_c + 5 - 2 * problem.ambient_temperature_c
    in_use = problem.periods.demand_kw.any(axis=1)
    return heat_loss_w_per_m_k(problem, usual_bore_m) * np.maximum(excess_k, 0) * in_use / 1000
