"""The ranges in which a period's flows and temperatures must lie, and the cuts that follow from them."""

import numpy as np
from pyomo.core import ConstraintList, quicksum

from dhn_pyomo.bound.draws import Draws
from dhn_pyomo.bound.graph import Graph
from dhn_pyomo.bound.losses import least_conductance_kw_per_k
from dhn_pyomo.formulations.minlp.flows import carried_kw, entering_c, used
from dhn_pyomo.model.district import Block, Conditions, District
from dhn_pyomo.problem import Floats
from dhn_pyomo.simulation.pipes import heat_loss_w_per_m_k


class Ranges:
    """Arrays cover the consumers that draw water; dictionaries go by route id."""

    def __init__(self, district: District, graph: Graph, period: int) -> None:
        problem, routes = district.problem, district.problem.routes
        self.draws = draws = Draws(problem, period)
        widest_m = np.where(routes.existing, routes.existing_diameter_m, problem.pipes.max_diameter_m)
        listed = problem.listed_heat_loss_w_per_m_k(widest_m)
        conductance = (
            np.where(np.isnan(listed), heat_loss_w_per_m_k(problem, widest_m), listed) * routes.length_m / 1000
        )
        self.most_conductance_kw_per_k = dict(zip(routes.ids, conductance.tolist(), strict=True))
        self.least_conductance_kw_per_k = dict(
            zip(routes.ids, least_conductance_kw_per_k(problem).tolist(), strict=True)
        )
        most_loss_kw = conductance[district.layout.routes].sum() * (draws.hottest_c - draws.ambient_c)
        self.most_drawn_m3_per_s, total = self._most_drawn(most_loss_kw)
        self.total_flow_m3_per_s = max(total, 1e-9)
        drawn = np.zeros(len(problem.consumers))
        drawn[draws.loads.consumers] = self.most_drawn_m3_per_s
        most = np.full(len(routes), self.total_flow_m3_per_s)
        beyond = graph.in_branches(drawn)
        most[graph.branch_routes[beyond > 0]] = np.minimum(beyond[beyond > 0], total)
        self.most_flow_m3_per_s = dict(zip(routes.ids, most.tolist(), strict=True))

    def _most_drawn(self, most_loss_kw: float) -> tuple[Floats, float]:
        """Of each consumer and of all. A substation draws more only from cooler water, which must have lost its heat."""
        draws, most = self.draws, self.draws.most_flow_m3_per_s
        if draws.loads.min_supply_c is not None or draws.ambient_c > draws.coolest_c or not len(most):
            return most, float(most.sum())
        flows = np.geomspace(draws.least_flow_m3_per_s, most, 400)
        cooled_k = np.maximum(draws.coolest_c - draws.loads.needed_supply_c(flows[:-1]), 0)
        lost_kw = draws.problem.water.heat_capacity_kj_per_m3_k * flows[:-1] * cooled_k
        most = np.where(lost_kw <= most_loss_kw, flows[1:], 0).max(axis=0)
        # For any price of the losses, the total flow is at most the budget's worth plus each consumer's best bargain.
        prices = np.geomspace(1e-3, 1e3, 30) * most.sum() / max(most_loss_kw, 1e-9)
        totals = [price * most_loss_kw + (flows[1:] - price * lost_kw).max(axis=0).sum() for price in prices]
        return np.maximum(most, draws.least_flow_m3_per_s), float(min(most.sum(), *totals))


def add_ranges(period: Block, district: District, now: Conditions) -> None:
    """A global solver's relaxation is only as tight as its variables' bounds."""
    ranges: Ranges = period.model().ranges[now.position]
    draws = ranges.draws
    coldest_return_c = float(draws.least_return_c.min(initial=draws.coolest_c))
    warmest_return_c = draws.hottest_c
    if draws.loads.min_supply_c is None:
        warmest_return_c = float(draws.return_c(ranges.most_drawn_m3_per_s).max(initial=now.ambient_c))
    spans_c = {
        "supply": (min(now.ambient_c, draws.coolest_c), draws.hottest_c),
        "return": (min(now.ambient_c, coldest_return_c), min(warmest_return_c, draws.hottest_c)),
    }
    for node in period.model().nodes:
        period.supply_temperature_c[node].bounds = spans_c["supply"]
        period.return_temperature_c[node].bounds = spans_c["return"]
    period.heat_cuts = cuts = ConstraintList()
    for position, (name, demand_kw) in enumerate(now.demand_kw.items()):
        flow, supply_c = period.consumer_flow_m3_per_s[name], period.supply_temperature_c[district.consumers[name].node]
        flow.bounds = float(draws.least_flow_m3_per_s[position]), float(ranges.most_drawn_m3_per_s[position])
        if demand_kw > 0:
            needed_c = draws.least_supply_c[position]
            supply_c.setlb(min(max(supply_c.lb, float(needed_c)), supply_c.ub))
            least_kw = carried_kw(district, now, flow, float(draws.least_return_c[position]))
            cuts.add(period.drawn_kw[name] - demand_kw >= least_kw)
    for (name, way, side), lost_kw in period.lost_kw.items():
        lost_kw.bounds = [
            ranges.most_conductance_kw_per_k[name] * (limit_c - now.ambient_c) for limit_c in spans_c[side]
        ]
        cuts.add(lost_kw <= lost_kw.ub * used(period, (name, way)))
        if (least := ranges.least_conductance_kw_per_k[name]) and lost_kw.lb >= 0:
            # 1 - exp(-x) ≥ x / (1 + x), written so that the flow occurs once.
            rate = district.problem.water.heat_capacity_kj_per_m3_k * period.arc_flow_m3_per_s[name, way]
            excess_k = entering_c(period, district, (name, way), side) - now.ambient_c
            cuts.add(lost_kw >= least * (1 - 1 / (1 + rate / least)) * excess_k)
    return_loss_kw = quicksum(lost_kw for (*_, side), lost_kw in period.lost_kw.items() if side == "return")
    for name in now.running:
        flow = period.producer_flow_m3_per_s[name]
        flow.setub(min(flow.ub or np.inf, ranges.total_flow_m3_per_s))
        if now.ambient_c <= coldest_return_c and draws.loads.min_supply_c is None:
            cuts.add(period.returned_kw[name] + return_loss_kw >= carried_kw(district, now, flow, coldest_return_c))
