"""The least that a metre of route costs for a given flow, once the power lost to friction has a price."""

import numpy as np

from dhn_pyomo.core.problem import Floats, Ints, Problem
from dhn_pyomo.limits import most_flow_m3_per_s
from dhn_pyomo.methods.bound.draws import SLACK
from dhn_pyomo.simulation.pipes import pressure_gradient_pa_per_m
from dhn_pyomo.solvers.linear import solve_linear

_GRID_RATIO = 1.004
"""Of neighbouring flows and bores. A cell this narrow gives away about 0.1 % of a pipe's cost."""
_CLASS_RATIO = 1.05
"""Routes whose cost factors are this close share one table."""
_LINES = 12
"""Each further line slows every step of the ascent, and a cost so smooth needs few."""


class PipeCost:
    """Flows and bores are cut into narrow cells, and each cell gets the most favourable values of its corners."""

    def __init__(self, problem: Problem, total_flow_m3_per_s: float, usual_flow_m3_per_s: float) -> None:
        self.problem, rules = problem, problem.pipes
        self._knots = np.concatenate([[0.0], np.geomspace(usual_flow_m3_per_s / 2, total_flow_m3_per_s, _LINES)])
        self._flows = np.unique(np.concatenate([self._knots, _grid(self._knots[1] / 20, total_flow_m3_per_s)]))
        if problem.catalogue is None:
            bores_m = _grid(rules.min_diameter_m, rules.max_diameter_m)
            narrow_m, wide_m = bores_m[:-1], bores_m[1:]
        else:
            narrow_m = wide_m = problem.catalogue.diameter_m
        self._eur_per_m = problem.prices.pipe_worth.min() * problem.prices.pipe_investment_eur_per_m(narrow_m)
        flow = self._flows[:, None]
        fits = flow <= SLACK * most_flow_m3_per_s(problem, wide_m)
        fits[:, -1] = True  # a relaxation that keeps every cost finite
        self._fits, self._friction_w_per_m = fits, 2 * pressure_gradient_pa_per_m(problem, flow, wide_m) * flow
        factor = problem.routes.cost_factor
        steps = np.floor(np.log(np.maximum(factor, 1e-300)) / np.log(_CLASS_RATIO))
        self._class = np.where(problem.routes.existing | (factor < 1e-3), 0.0, np.minimum(_CLASS_RATIO**steps, factor))
        self._rest_eur_per_m = np.where(problem.routes.existing, 0.0, factor - self._class) * self._eur_per_m.min()

    def of_routes_eur(self, routes: Ints, flow_m3_per_s: Floats, eur_per_w: float) -> Floats:
        """What these routes cost at least, if they carry at least these flows."""
        cell = np.searchsorted(self._flows, flow_m3_per_s, side="right") - 1
        per_m = self._rest_eur_per_m[routes].copy()
        for factor in np.unique(self._class[routes]):
            members = self._class[routes] == factor
            cells, cell_of = np.unique(cell[members], return_inverse=True)
            per_m[members] += self._least_eur_per_m(cells, factor, eur_per_w)[cell_of]
        return per_m * self.problem.routes.length_m[routes]

    def lines(self, routes: Ints, eur_per_w: float) -> tuple[Floats, Floats]:
        """(routes, lines): intercepts and falling slopes, whose least is nowhere above the route's cost."""
        intercept, slope = np.zeros((2, len(routes), _LINES))
        for factor in np.unique(self._class[routes]):
            members = self._class[routes] == factor
            steps = self._least_eur_per_m(np.arange(len(self._flows) - 1), factor, eur_per_w)
            intercept[members], slope[members] = self._concave_floor(steps)
        length_m = self.problem.routes.length_m[routes, None]
        return (intercept + self._rest_eur_per_m[routes, None]) * length_m, slope * length_m

    def _least_eur_per_m(self, cells: Ints, factor: float, eur_per_w: float) -> Floats:
        if factor == 0:
            return np.zeros(len(cells))
        cost = factor * self._eur_per_m + eur_per_w * self._friction_w_per_m[cells]
        return cost.min(axis=1, where=self._fits[cells], initial=np.inf)

    def _concave_floor(self, steps: Floats) -> tuple[Floats, Floats]:
        """The rising, concave broken line that is highest at its knots and stays below each step's right end."""
        knots = self._knots[1:]

        def terms(flows: Floats) -> Floats:
            return np.column_stack([np.ones(len(flows)), np.minimum(flows[:, None] / knots, 1)])

        at_ends = terms(self._flows[1:])
        sample = np.isin(self._flows[1:], knots) | (np.arange(len(steps)) % 16 == 0)
        # Far more routes carry little than much, so the low knots weigh more.
        height = (knots[0] / np.maximum(self._knots, knots[0])) ** 0.5 @ terms(self._knots)
        while True:
            found = solve_linear(-height, at_ends[sample], (-np.inf, steps[sample]))
            assert found is not None, "weights of zero are below every step"
            weights = np.maximum(found.values, 0)
            excess = at_ends @ weights / np.maximum(steps, 1e-9)
            if not (missed := ~sample & (excess > _GRID_RATIO)).any():
                break
            sample |= missed
        # Scaled, not shifted, below the remaining steps: a negative cost would break the shortest paths.
        weights /= max(excess.max(), 1)
        return np.cumsum(weights)[:-1], np.cumsum((weights[1:] / knots)[::-1])[::-1]


def _grid(low: float, high: float) -> Floats:
    return np.geomspace(low, high, 2 + int(np.log(high / low) / np.log(_GRID_RATIO)))
