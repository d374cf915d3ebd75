"""The density method of Wack et al.: one NLP over all routes, whose penalty on thin pipes is raised step by step."""

from collections.abc import Collection
from math import tanh

import numpy as np
from pyomo.core import Objective, value
from scipy.cluster.hierarchy import DisjointSet

from dhn_pyomo.design import ContinuationStep, Design
from dhn_pyomo.layout import tidy_layout, without_dead_ends
from dhn_pyomo.model.cost import add_tangent_penalty
from dhn_pyomo.model.district import Block, District
from dhn_pyomo.model.pipes import ABSENT_DIAMETER_M
from dhn_pyomo.model.scaling import scale
from dhn_pyomo.model.values import initialise, read_controls, read_diameters_m, read_velocities_m_per_s
from dhn_pyomo.problem import Bools, Floats
from dhn_pyomo.search.dispatch import Supply
from dhn_pyomo.search.sizing import WARM_START, Ipopt, initialised_model
from dhn_pyomo.search.start import start_design
from dhn_pyomo.simulation.pipes import area_m2
from dhn_pyomo.simulation.simulator import Simulator
from dhn_pyomo.simulation.verification import simulate_periods
from dhn_pyomo.solvers.nlp import Nlp

import os

STEEPNESS_PER_M = np.geomspace(5, 100, int(os.environ.get("NS", 12)))
_MOVE_FACTOR = float(os.environ.get("MF", 1.5))
_DEAD_DIAMETER_M = float(os.environ.get("DD", 1.5)) * ABSENT_DIAMETER_M
TOL = float(os.environ.get("TOL", 1e-3))
MU = float(os.environ.get("MU", 1e-4))
WARM = int(os.environ.get("WARM", 0))
MI = int(os.environ.get("MI", 40))


def superstructure_model(supply: Supply) -> Block:
    """The penalised NLP over every route that leads anywhere, started from a simulated state."""
    problem = supply.problem
    layout = tidy_layout(problem, np.ones(len(problem.routes), bool), np.ones(len(problem.producers), bool))
    start: Design = start_design(supply, layout, rounds=int(os.environ.get("RO", 1)))
    model = initialised_model(problem, layout, start, open_layout=True)
    model.smoothing_m_per_s.value, model.trickle_m_per_s.value = float(os.environ.get("SM", 0.3)), 0.01
    return model


class Continuation:
    """Raises ξ on a superstructure model. Each step replaces the concave penalty by its tangent, within a trust region.

    `saved_share` is the part of each route's trench that leaving it out would save.
    """

    def __init__(self, model: Block, ipopt: Ipopt, saved_share: Floats | None = None) -> None:
        self.model, self.ipopt = model, ipopt
        self.district: District = model.district
        self.problem = self.district.problem
        self.live = self.district.layout.routes.copy()
        self.steps: list[ContinuationStep] = []
        self._protected = np.zeros(len(self.live), dtype=bool)
        self._saved_share = np.ones(len(self.live)) if saved_share is None else saved_share
        self._optional = {name: self.district.routes[name].position for name in model.optional_routes}
        self._limits_m = {name: model.diameter_m[name].bounds for name in self._optional}
        add_tangent_penalty(model)
        self.nlp = Nlp(model)

    def run(self, protected: Collection[str] = ()) -> None:
        """Routes leave the model as they die; the protected ones may take any size at any step, and stay to the end."""
        self._protected = np.isin(self.problem.routes.ids, list(protected))
        converged = False
        for steepness in STEEPNESS_PER_M if self._optional else ():
            if self.ipopt.out_of_time:
                return
            self._linearise(steepness)
            scale(self.model)
            warm = WARM_START | {k: 1e-3 for k in list(WARM_START)[1:]} if converged and WARM else {}
            outcome = self.ipopt.run(
                self.nlp, tol=TOL, mu_init=MU, max_iter=MI, compl_inf_tol=1e9, constr_viol_tol=1e9, **warm
            )
            converged = outcome.converged
            if not converged:
                self._simulate_again()
            diameter_m = read_diameters_m(self.model) * self.live
            self.steps.append(
                ContinuationStep(
                    float(steepness), self._penalised_cost_eur(), outcome.iterations, int(self.live.sum()), diameter_m
                )
            )
            self.drop(self.live & ~self._protected & ~self.rounded(keep_loops=True))

    def rounded(self, keep_loops: bool, least_diameter_m: float = 0.0) -> Bools:
        """The routes that carry the most water and join every consumer to a running producer."""
        problem, routes = self.problem, self.problem.routes
        diameter_m = read_diameters_m(self.model)
        flow = np.abs(read_velocities_m_per_s(self.model)).max(axis=0) * area_m2(diameter_m)
        is_wide = self.live & (diameter_m > max(least_diameter_m, _DEAD_DIAMETER_M))
        joined, kept = DisjointSet(range(len(problem.nodes))), np.zeros(len(routes), dtype=bool)
        by_flow = np.argsort(-flow, kind="stable")
        for route in by_flow[is_wide[by_flow]]:
            kept[route] = joined.merge(routes.start[route], routes.end[route]) or keep_loops
        # From here on, a thin route is only kept to reach consumers, not to join two plants' networks.
        fed = np.sum([controls.producer_flow_m3_per_s for controls in read_controls(self.model)], axis=0)
        plants = problem.producers.node[fed > 0.01 * fed.sum()]
        for node in plants[1:]:
            joined.merge(plants[0], node)
        for route in by_flow[(self.live & ~is_wide)[by_flow]]:
            kept[route] = joined.merge(routes.start[route], routes.end[route])
        is_optional = np.isin(np.arange(len(routes)), list(self._optional.values()))
        return without_dead_ends(
            problem, kept | (self.live & ~is_optional), np.concatenate([problem.consumers.node, problem.producers.node])
        )

    def drop(self, dead: Bools) -> None:
        """Takes optional routes out of the model."""
        model = self.model
        for name, route in self._optional.items():
            if dead[route]:
                self.live[route] = False
                model.diameter_m[name].fix(ABSENT_DIAMETER_M, skip_validation=True)
                model.tangent_share[name] = model.tangent_slope_per_m[name] = 0.0
                for period in model.period.values():
                    period.velocity_m_per_s[name].fix(0.0)
                    period.pressure_drop[name].deactivate()
                    if name in period.frozen_direction:
                        period.frozen_direction[name] = 1

    def commit(self) -> None:
        """Makes the model that of a fixed layout: each route is absent, or pays in full and is a real pipe."""
        is_real = read_diameters_m(self.model) > 0.9 * self.problem.pipes.min_diameter_m
        built = (
            self.rounded(False) | self.rounded(True, self.problem.pipes.min_diameter_m) | (self._protected & is_real)
        )
        self.drop(self.live & ~built)
        model, fastest = self.model, self.problem.pipes.max_velocity_m_per_s
        for name, route in self._optional.items():
            if self.live[route]:
                model.tangent_share[name], model.tangent_slope_per_m[name], model.presence[name] = 1.0, 0.0, 1.0
                lowest_m, highest_m = self._limits_m[name]
                lowest_m = max(lowest_m, self.district.routes[name].least_diameter_m)
                model.diameter_m[name].bounds = lowest_m, highest_m
                model.diameter_m[name].value = min(max(model.diameter_m[name].value, lowest_m), highest_m)
                for period in model.period.values():
                    period.velocity_m_per_s[name].bounds = -fastest, fastest
        self._simulate_again()
        scale(model)

    def _linearise(self, steepness_per_m: float) -> None:
        model = self.model
        model.steepness_per_m.value = float(steepness_per_m)
        for name, route in self._optional.items():
            if self.live[route]:
                diameter, (lowest_m, highest_m) = model.diameter_m[name], self._limits_m[name]
                at_m = min(max(diameter.value, lowest_m), highest_m)
                if not self._protected[route]:
                    diameter.bounds = max(at_m / _MOVE_FACTOR, lowest_m), min(at_m * _MOVE_FACTOR, highest_m)
                share, slope = self._tangent(route, at_m)
                model.tangent_share[name], model.tangent_slope_per_m[name] = share - slope * at_m, slope
                model.presence[name] = min(1.0, (at_m / self.problem.pipes.min_diameter_m) ** 2)

    def _tangent(self, route: int, diameter_m: float) -> tuple[float, float]:
        steepness, saved = self.model.steepness_per_m.value, float(self._saved_share[route])
        density = tanh(steepness * (diameter_m - ABSENT_DIAMETER_M) / 2)
        return 1 - saved + saved * density, saved * steepness / 2 * (1 - density**2)

    def _penalised_cost_eur(self) -> float:
        """The objective with the penalty itself in place of its tangent."""
        for name, route in self._optional.items():
            if self.live[route]:
                self.model.tangent_share[name] = self._tangent(route, self.model.diameter_m[name].value)[0]
                self.model.tangent_slope_per_m[name] = 0.0
        return float(value(next(self.model.component_data_objects(Objective, active=True))))

    def _simulate_again(self) -> None:
        diameter_m, presence = read_diameters_m(self.model), np.ones(len(self.live))
        for name, route in self._optional.items():
            presence[route] = self.model.presence[name].value
        simulator = Simulator(self.problem, diameter_m * self.live, presence)
        initialise(self.model, diameter_m, simulate_periods(simulator, read_controls(self.model)))
