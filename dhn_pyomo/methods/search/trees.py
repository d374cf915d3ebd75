"""Proposes layouts without loops, by edge exchange under one scenario."""

from copy import deepcopy
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from dhn_pyomo.core.graphs import weighted_graph
from dhn_pyomo.core.layout import Layout, networks, tidy_layout
from dhn_pyomo.core.problem import Bools, Floats, Problem
from dhn_pyomo.methods.search import exchange
from dhn_pyomo.methods.search.exchange import P, Prices, Tree
from dhn_pyomo.methods.search.scenario import Scenario
from dhn_pyomo.simulation import pipes
from dhn_pyomo.supply.dispatch import Supply

_USUAL_FLOW_M3_PER_S = np.array([5e-3])
ADDITION = b"addition"
"""The family of layouts with added links, whose estimates start from a simulated cost."""


@dataclass(frozen=True, eq=False)
class Proposal:
    origin: str
    layout: Layout
    estimate_eur: float = -np.inf
    """Layouts without an estimate are sized first."""
    family: bytes = b""
    """Layouts whose producers are joined alike share it, and their estimates err alike."""
    doubt_eur: float = 0.0
    """How far the estimate may err between two of a family."""


class TreeSearch:
    """A spanning tree, grown from the preferred routes, of which only the part that reaches terminals is built."""

    tree: Tree

    def __init__(self, supply: Supply, scenario: Scenario, preferred: Bools | None = None) -> None:
        self.supply, self.scenario, self.problem = supply, scenario, supply.problem
        self.prices = _prices(supply, scenario)
        self._plant(self._spanning_edges(preferred))
        size = len(self.tree.parent)
        self._path, self._seen = np.zeros(size, np.int64), np.zeros(size + 1, np.int64)
        self._work = np.zeros((2, len(self.problem.periods)))

    @property
    def estimate_eur(self) -> float:
        supply, scenario = self.supply, self.scenario
        fed_eur = supply.price_eur(scenario.fed_kw) + supply.site_eur @ scenario.feeders
        return float(self.tree.cost_up.sum() + fed_eur - scenario.loss_eur_per_m * scenario.length_m)

    def anneal(self, moves_per_chord: int, heat: float, seed: int) -> None:
        """`heat` is the first temperature, as a share of a usual route's cost."""
        chords = self.tree.chords[self.tree.chords < len(self.problem.routes)]
        routes = self.prices.routes[chords if len(chords) else slice(None)]
        usual_eur = (
            float(np.mean(routes[:, exchange.TRENCH] + 0.05 * routes[:, exchange.BORE_PRICE])) + 1
            if len(routes)
            else 1.0
        )
        moves = max(moves_per_chord * len(self.tree.chords), 1)
        exchange.anneal(self.prices, self.tree, moves, heat * usual_eur, min(heat, 0.01) * usual_eur, seed % 2**32)
        exchange.anneal(self.prices, self.tree, 200 * len(self.tree.chords) + 1, 2e-3 * usual_eur, 1e-9, seed % 2**32)

    def proposal(self, origin: str) -> Proposal:
        problem, used = self.problem, self.tree.edge_up[:-1][self.tree.terminals[:-1] > 0]
        built = np.zeros(len(self.prices.ends), dtype=bool)
        built[used] = True
        running = self.scenario.feeders.copy()
        running[self.scenario.roots] = built[len(problem.routes) :]
        layout = tidy_layout(problem, built[: len(problem.routes)], running)
        network = networks(problem, layout.routes)[problem.producers.node]
        family = np.where(layout.producers, np.argmax((network[:, None] == network) & layout.producers, axis=1), -1)
        bores_eur = self.tree.a_below[problem.producers.node[self.scenario.roots]].sum() * self.prices.budget_pa**-P
        # Feeders carry pressure of their own and heat is valued by one temperature, which the estimate ignores.
        bore_doubt, doubt = (0.003, 0.0002) if layout.producers.sum() == 1 else (0.05, 0.003)
        doubt_eur = bore_doubt * bores_eur + doubt * self.estimate_eur
        return Proposal(origin, layout, self.estimate_eur, family.tobytes(), float(doubt_eur))

    def neighbours(self, origin: str, count: int) -> list[Proposal]:
        """The cheapest distinct layouts one exchange away."""
        moves: dict[float, tuple[int, int, int]] = {}
        for slot in range(len(self.tree.chords)):
            for side in (0, 1):
                length, top = exchange.find_path(self.prices, self.tree, slot, side, self._path, self._seen)
                for drop in range(length):
                    moves.setdefault(round(self._exchange(slot, side, drop, top, keep=False), 2), (slot, side, drop))
        moves.pop(0.0, None)
        own, proposals = self.tree, []
        for _, (slot, side, drop) in sorted(moves.items())[:count]:
            self.tree = deepcopy(own)
            top = exchange.find_path(self.prices, self.tree, slot, side, self._path, self._seen)[1]
            self._exchange(slot, side, drop, top, keep=True)
            proposals.append(self.proposal(origin))
        self.tree = own
        return proposals

    def _exchange(self, slot: int, side: int, drop: int, top: int, keep: bool) -> float:
        return exchange.exchange(self.prices, self.tree, slot, side, self._path, drop, top, self._work, keep, np.inf)

    def _spanning_edges(self, preferred: Bools | None) -> Bools:
        """Kruskal: the roots first, then the preferred routes, then the cheapest."""
        ends, route_count = self.prices.ends.tolist(), len(self.problem.routes)
        later = np.ones(route_count, dtype=bool) if preferred is None else ~preferred
        order = np.lexsort((self.prices.routes[:, exchange.TRENCH], later))
        joined, chosen = DisjointSet(range(len(self.problem.nodes) + 1)), np.zeros(len(ends), dtype=bool)
        for edge in [*range(route_count, len(ends)), *order.tolist()]:
            chosen[edge] = joined.merge(*ends[edge])
        return chosen

    def _plant(self, chosen: Bools) -> None:
        problem, scenario, ends = self.problem, self.scenario, self.prices.ends
        root, edges = len(problem.nodes), np.flatnonzero(chosen)
        graph = weighted_graph(ends[edges, 0], ends[edges, 1], np.ones(len(edges)), root + 1)
        order, parent = breadth_first_order(graph, root, directed=False)
        edge_up = np.zeros(root + 1, dtype=np.int64)
        edge_up[np.where(parent[ends[edges, 0]] == ends[edges, 1], ends[edges, 0], ends[edges, 1])] = edges
        demand_kw, load_kw = problem.periods.demand_kw, np.zeros((root + 1, len(problem.periods)))
        with_losses = 1 + scenario.loss_kw / np.maximum(demand_kw.sum(axis=1), 1e-12)
        np.add.at(load_kw, problem.consumers.node, demand_kw.T * with_losses)
        np.add.at(load_kw, problem.producers.node, -scenario.fed_kw.T)
        terminals = np.concatenate([problem.consumers.node, problem.producers.node[scenario.feeders]])
        chords = np.flatnonzero(~chosen & np.isin(ends[:, 0], order))
        a_below, a_up, cost_up = np.zeros((3, root + 1))
        counts = np.bincount(terminals, minlength=root + 1)
        self.tree = Tree(parent.astype(np.int64), edge_up, counts, load_kw, a_below, a_up, cost_up, chords)
        exchange.price_tree(self.prices, self.tree, order[:0:-1].astype(np.int64))


def _prices(supply: Supply, scenario: Scenario) -> Prices:
    problem, roots = supply.problem, scenario.roots
    routes, rules = problem.routes, problem.pipes
    budget_pa = 0.97 * problem.pumps.max_differential_pressure_pa
    # With Blasius, d = bore(g) · flow^0.368 at the gradient g.
    unit_bore = float(pipes.diameter_for_gradient_m(problem, _USUAL_FLOW_M3_PER_S, 300.0)[0]) * 300.0**P
    unit_bore /= float(_USUAL_FLOW_M3_PER_S[0]) ** (1.75 * P)
    gradient = budget_pa / (2 * 1.3 * max(_reach_m(problem, scenario), 1.0))
    steepest = rules.max_pressure_gradient_pa_per_m or np.inf
    # Where the design rule is the tighter, it alone sets the bores.
    by_pressure = gradient < steepest
    priced_m = np.where(routes.existing, 0, routes.length_m * routes.cost_factor)
    priced_m *= 1 + problem.economics.present_value_factor * rules.upkeep_share_per_year
    bore_eur_per_m = 2 * rules.diameter_cost_eur_per_m2 * priced_m
    existing_m = np.where(routes.existing, routes.existing_diameter_m, 1.0)
    # At the optimum, a route's pressure drop is worth p times the cost of its bore.
    existing_eur = (
        P * 2 * rules.diameter_cost_eur_per_m2 * routes.length_m * unit_bore**4.75 / gradient / existing_m**3.75
    )
    table = [
        rules.trench_cost_eur_per_m * priced_m + scenario.loss_eur_per_m * routes.length_m,
        bore_eur_per_m,
        by_pressure * (bore_eur_per_m * unit_bore * (2 * routes.length_m) ** P) ** (1 / (1 + P)),
        routes.existing * existing_eur,
        rules.max_velocity_m_per_s * pipes.area_m2(existing_m),
    ]
    virtual = np.column_stack([problem.producers.node[roots], np.full(len(roots), len(problem.nodes))])
    pump_price = problem.lifetime_hours * problem.periods.electricity_price_eur_per_kwh
    limit_kw = np.where(supply.is_warm_enough, np.minimum(supply.max_heat_kw * (1 + 1e-6), 1e12), 0.0)
    return Prices(
        np.ascontiguousarray(np.vstack([np.column_stack([routes.start, routes.end]), virtual]), dtype=np.int64),
        _rows(table),
        _rows([supply.site_eur[roots], supply.capacity_eur_per_kw[roots], supply.existing_kw[roots]]),
        _rows(list(supply.eur_per_kw[:, roots])),
        _rows(list(limit_kw[:, roots])),
        scenario.flow_per_kw,
        pump_price / (1000 * problem.pumps.efficiency),
        exchange.POWERS,
        float(supply.shortfall_eur_per_kw),
        budget_pa,
        budget_pa**-P,
        float(rules.min_diameter_m),
        float(by_pressure * unit_bore * gradient**-P),
        float(unit_bore * steepest**-P),
        float(unit_bore * min(steepest, gradient) ** -P),
        4 / (np.pi * rules.max_velocity_m_per_s),
    )


def _rows(columns: list[Floats]) -> Floats:
    return np.ascontiguousarray(np.column_stack(columns), dtype=float)


def _reach_m(problem: Problem, scenario: Scenario) -> float:
    """How far most consumers are, at most, from a root."""
    routes, size = problem.routes, len(problem.nodes)
    graph = weighted_graph(routes.start, routes.end, routes.length_m, size)
    distance_m = dijkstra(graph, directed=False, indices=problem.producers.node[scenario.roots], min_only=True)
    return float(np.percentile(distance_m[problem.consumers.node], 90))
