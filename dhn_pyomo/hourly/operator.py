"""Dispatches a design hour by hour, as an operator would who knows how the design's own periods are run.

The plants run in merit order. Two dials correct that: one shifts free supply temperatures from those of the
periods, the other moves the plants' shares towards the peak's, for which the pipes were sized. Similar hours follow
each other, so the dials need only small turns. Where no setting serves everyone, the NLP has the last word.
"""

from dataclasses import dataclass, replace
from itertools import cycle, islice

import numpy as np

from dhn_pyomo.core.design import Controls, Design, PeriodState
from dhn_pyomo.core.layout import Layout, networks
from dhn_pyomo.core.problem import Floats, Problem
from dhn_pyomo.hourly.hour import Hour, assess_hour, run_within_heat_limits
from dhn_pyomo.hourly.merit_order import usable_capacity_kw
from dhn_pyomo.methods.sizing.nlp_sizing import Ipopt, size_layout
from dhn_pyomo.simulation.simulator import Simulator
from dhn_pyomo.supply.dispatch import Supply

_WARMTH_STEP_K = 1.0
_PULL_TOWARDS_PEAK = (0.0, 0.0, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0)
"""By caution. From caution 1 on, no plant feeds more than it does in any period."""
_PROBES = ((0, 1), (-1, 0), (1, 0))
"""Turns of (warmth, caution)."""
_HOURS_BETWEEN_PROBES = 3
_EQUAL_COST = 1e-6
_MOST_NLPS = 8
_HEADROOM = 0.999


@dataclass(frozen=True)
class _Dials:
    warmth: int = 0
    caution: int = 0


class Operator:
    def __init__(self, problem: Problem, design: Design, ipopt: Ipopt) -> None:
        self._ipopt, self._simulator = ipopt, Simulator(problem, design.diameter_m)
        self._capacity_kw = usable_capacity_kw(problem, design)
        self._layout = Layout(design.built, self._capacity_kw > 0, design.diameter_m, self._capacity_kw)
        network = networks(problem, design.built)
        self._serves = network[problem.producers.node][:, None] == network[problem.consumers.node]
        self._shares_network = network[problem.producers.node][:, None] == network[problem.producers.node]
        self._hottest_c = problem.plant_column("supply_temperature_c")
        self._coolest_c = np.fmin(problem.plant_column("min_supply_temperature_c"), self._hottest_c)
        by_demand = np.argsort(problem.periods.demand_kw.sum(axis=1))
        self._period_kw = problem.periods.demand_kw[by_demand].sum(axis=1)
        self._period_flow = np.array([design.states[period].producer_flow_m3_per_s for period in by_demand])
        self._period_c = np.array([design.states[period].producer_supply_temperature_c for period in by_demand])
        self._safe_flow = self._period_flow[-1]
        self._last: tuple[Floats, PeriodState] = problem.periods.demand_kw[by_demand[-1]], design.states[by_demand[-1]]
        self._dials, self._nlps, self._hours = _Dials(), 0, 0
        self._probes = cycle(_PROBES)

    def run(self, problem: Problem) -> tuple[Hour, bool]:
        """The best operation found for a problem of one hour, and whether any shortage in it is beyond a dispatch."""
        hour = self._try(problem, self._dials)
        if not hour.is_sound:
            hour = self._escalate(problem, hour)
        if hour.is_sound:
            # Caution is dear, and hours of equal demand differ in where it lies, so none is kept without need.
            hour = self._turn_while_cheaper(problem, hour, 0, -1)
            if self._hours % _HOURS_BETWEEN_PROBES == 0:
                hour = self._probe(problem, hour)
        self._hours += 1
        is_certain = hour.shortage is None or not self._dispatch_matters(problem)
        if not is_certain and self._nlps < _MOST_NLPS:
            hour, is_certain = min(hour, self._optimise(problem), key=lambda found: found.rank), True
        return hour, is_certain

    def start_afresh(self) -> None:
        """For an hour that is unlike the one before."""
        self._dials = _Dials()

    def _probe(self, problem: Problem, hour: Hour) -> Hour:
        """Tries the next dial that can turn."""
        for warmth, caution in islice(self._probes, len(_PROBES)):
            if self._turned(problem, warmth, caution) is not None:
                return self._turn_while_cheaper(problem, hour, warmth, caution)
        return hour

    def _turn_while_cheaper(self, problem: Problem, hour: Hour, warmth: int, caution: int) -> Hour:
        """At equal cost, less caution wins."""
        tie = _EQUAL_COST if caution < 0 else -_EQUAL_COST
        while (dials := self._turned(problem, warmth, caution)) is not None:
            trial = self._try(problem, dials)
            if not trial.is_sound or trial.steered_eur > hour.steered_eur + tie * abs(hour.steered_eur):
                break
            hour, self._dials = trial, dials
        return hour

    def _escalate(self, problem: Problem, hour: Hour) -> Hour:
        """Turns up whichever dial helps more, in growing steps."""
        best, step = (hour, self._dials), 1
        while not best[0].is_sound:
            turned = filter(None, (self._turned(problem, step, 0), self._turned(problem, 0, step)))
            if not (trials := [(self._try(problem, dials), dials) for dials in turned]):
                break
            latest = min(trials, key=lambda pair: pair[0].rank)
            best, self._dials, step = min(latest, best, key=lambda pair: pair[0].rank), latest[1], 2 * step
        if not best[0].is_sound and self._dials.caution and best[1] != (bold := replace(self._dials, caution=0)):
            best = min(best, (self._try(problem, bold), bold), key=lambda pair: pair[0].rank)
        self._dials = best[1]
        return best[0]

    def _turned(self, problem: Problem, warmth: int, caution: int) -> _Dials | None:
        """None if the turn would change nothing."""
        now = self._dials
        dials = _Dials(now.warmth + warmth, min(max(now.caution + caution, 0), len(_PULL_TOWARDS_PEAK) - 1))
        if caution:
            return dials if dials != now and self._has_choice(problem) else None
        change_k = self._supply_c(problem, dials) - self._supply_c(problem, now)
        return dials if change_k[self._layout.producers].any() else None

    def _limit_kw(self, problem: Problem) -> Floats:
        return np.minimum(problem.max_heat_kw[0], self._capacity_kw)

    def _has_choice(self, problem: Problem) -> bool:
        return bool(((self._limit_kw(problem) > 0) @ self._shares_network.astype(int) > 1).any())

    def _dispatch_matters(self, problem: Problem) -> bool:
        """Not with one plant to a network, nor if a network's plants together are too small."""
        too_small = self._shares_network @ self._limit_kw(problem) < self._serves @ problem.periods.demand_kw[0]
        return self._has_choice(problem) and not too_small.any()

    def _supply_c(self, problem: Problem, dials: _Dials) -> Floats:
        usual_c, demand_kw = self._hottest_c.copy(), problem.periods.demand_kw.sum()
        for producer in np.flatnonzero((self._coolest_c < self._hottest_c) & self._period_flow.any(axis=0)):
            ran = self._period_flow[:, producer] > 0
            usual_c[producer] = np.interp(demand_kw, self._period_kw[ran], self._period_c[ran, producer])
        return np.clip(usual_c + _WARMTH_STEP_K * dials.warmth, self._coolest_c, self._hottest_c)

    def _try(self, problem: Problem, dials: _Dials) -> Hour:
        demand_kw, limit_kw = problem.periods.demand_kw[0], self._limit_kw(problem)
        supply_c, drawn = self._supply_c(problem, dials), self._guessed_draws(problem)
        rise_k = np.maximum(supply_c - self._last[1].return_temperature_c[problem.producers.node], 1.0)
        most = _HEADROOM * limit_kw / (problem.water.heat_capacity_kj_per_m3_k * rise_k)
        most = np.minimum(most, problem.max_flow_m3_per_s[0])
        if dials.caution:
            total, safe = self._serves @ drawn, self._safe_flow * (limit_kw > 0)
            bold = np.minimum.reduce([most, self._period_flow.max(axis=0), total])
            safe = total * safe / np.maximum(self._shares_network @ safe, 1e-30)
            most = np.minimum(most, bold + _PULL_TOWARDS_PEAK[dials.caution] * (safe - bold))
        by_price = np.argsort(problem.prices.heat_rates(problem.periods, supply_c).eur[0], kind="stable")
        controls = Controls(most, supply_c, np.zeros(len(most)), drawn, merit_order=by_price[limit_kw[by_price] > 0])
        state = run_within_heat_limits(self._simulator, problem, limit_kw, controls)
        hour = assess_hour(self._simulator, problem, self._capacity_kw, state)
        if hour.shortage is None or hour.shortage.kind not in ("demand", "mass balance"):
            self._last = demand_kw, state
        return hour

    def _guessed_draws(self, problem: Problem) -> Floats:
        """The last hour's, scaled by the demand."""
        (last_kw, state), demand_kw = self._last, problem.periods.demand_kw[0]
        has_bypass = problem.substations.min_supply_temperature_c is not None
        flow, usual = state.consumer_flow_m3_per_s, demand_kw / (problem.water.heat_capacity_kj_per_m3_k * 30)
        scaled = np.where(last_kw > 0, flow * demand_kw / np.maximum(last_kw, 1e-300), usual)
        return np.where(demand_kw > 0, scaled, flow * has_bypass)

    def _optimise(self, problem: Problem) -> Hour:
        """The NLP, free of the design rules. What it finds guides the hours that follow."""
        self._nlps += 1
        lenient = problem.pipes.model_copy(update={"max_velocity_m_per_s": 20, "max_pressure_gradient_pa_per_m": None})
        state = size_layout(Supply(replace(problem, pipes=lenient)), self._layout, self._ipopt).design.states[0]
        hour = assess_hour(self._simulator, problem, self._capacity_kw, state)
        if hour.shortage is None:
            self._safe_flow, self._last = state.producer_flow_m3_per_s, (problem.periods.demand_kw[0], state)
            self._dials = replace(self._dials, caution=len(_PULL_TOWARDS_PEAK) - 1)
        return hour
