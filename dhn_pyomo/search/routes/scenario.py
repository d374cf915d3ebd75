"""Who supplies whom: the plan of the plants under which trees are priced."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dhn_pyomo.core.layout import Layout, networks
from dhn_pyomo.core.problem import Bools, Floats, Ints, Problem
from dhn_pyomo.model.supply.period_supply import Supply

_ALL_SUBSETS_UP_TO = 5
_USED_SHARE = 0.7
"""Of a spanning tree's length: the rest leads to no consumer."""
_MOST_LOSS = 10
"""Times the demand. In a period with next to no demand, the water cools before it loses more."""
_LEAST_FEED = 1e-3
"""Of the demand, for a plant that a tree must reach."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """Each root balances a network of its own. Other producers feed a fixed heat, like consumers with negative load."""

    roots: Ints
    fed_kw: Floats
    """(periods, producers); zero for the roots and for those that are off."""
    flow_per_kw: Floats
    loss_kw: Floats
    """For each period: the losses of a network of `length_m`."""
    length_m: float
    loss_eur_per_m: float

    @property
    def feeders(self) -> Bools:
        return self.fed_kw.max(axis=0) > 0


def to_be_joined(problem: Problem) -> Bools:
    if problem.commitment is None or not problem.commitment.joins_sites:
        return np.zeros(len(problem.producers), dtype=bool)
    return problem.commitment.capacity_kw > 0


def scenario_for(
    supply: Supply, network: Ints, running: Bools, length_m: float, apart: Bools | None = None
) -> Scenario | None:
    """The cheapest dispatch in each labelled network; None if one has no producer. Those `apart` are further roots."""
    problem = supply.problem
    demand_kw = problem.periods.demand_kw
    total_kw = np.maximum(demand_kw.sum(axis=1), 1e-12)
    loss_kw = np.minimum(supply.mean_loss_kw_per_m * length_m, _MOST_LOSS * total_kw)
    heat_kw, loss_eur = np.zeros(supply.max_heat_kw.shape), 0.0
    roots = [] if apart is None else np.flatnonzero(apart).tolist()
    for label in np.unique(network[problem.consumers.node]):
        inside = running & (network[problem.producers.node] == label)
        if not inside.any():
            if label not in network[problem.producers.node[roots]]:
                return None
            continue
        load_kw = demand_kw[:, network[problem.consumers.node] == label].sum(axis=1)
        planned_kw = supply.plan(inside, load_kw * (1 + loss_kw / total_kw))
        loss_eur += supply.price_eur(planned_kw) - supply.price_eur(supply.plan(inside, load_kw))
        heat_kw += planned_kw
        roots.append(int(np.argmax((planned_kw * supply.is_warm_enough.all(axis=0)).max(axis=0) + inside)))
    share = heat_kw + 1e-9
    flow_per_kw = (share / supply.heat_kj_per_m3).sum(axis=1) / share.sum(axis=1)
    heat_kw = np.maximum(heat_kw, _LEAST_FEED * total_kw[:, None] * (running & to_be_joined(problem)))
    heat_kw[:, roots] = 0
    heat_kw[heat_kw < 1e-6 * total_kw[:, None]] = 0
    return Scenario(
        np.array(sorted(roots)), heat_kw, flow_per_kw, loss_kw, length_m, max(loss_eur, 0) / max(length_m, 1)
    )


def scenario_of(supply: Supply, layout: Layout) -> Scenario | None:
    length_m = float(supply.problem.routes.length_m[layout.routes].sum())
    return scenario_for(supply, networks(supply.problem, layout.routes), layout.producers, length_m)


def opening_scenarios(
    supply: Supply, choices: Iterable[tuple[Bools, Bools | None]] | None = None
) -> Iterator[Scenario]:
    """Subsets of the producers joined in one network, alone or with others apart; without repeats."""
    problem, seen = supply.problem, set()
    network = networks(problem, np.ones(len(problem.routes), dtype=bool))
    nodes_per_route = min(1.0, len(problem.nodes) / max(len(problem.routes), 1))
    length_m = _USED_SHARE * nodes_per_route * problem.routes.length_m.sum()
    for joined, apart in _all_choices(len(problem.producers)) if choices is None else choices:
        scenario = scenario_for(supply, network, joined, length_m, apart)
        if scenario is not None and (key := scenario.roots.tobytes() + scenario.feeders.tobytes()) not in seen:
            seen.add(key)
            yield scenario


def by_sites(problem: Problem) -> Iterator[tuple[Bools, Bools | None]]:
    """For plants that are chosen already: all in one network; or one site left out, or in a network of its own."""
    node, hottest_c = problem.producers.node, problem.plant_column("supply_temperature_c") * problem.is_firm
    yield np.ones(len(node), dtype=bool), None
    if to_be_joined(problem).any():
        return
    for own in (node == site for site in np.unique(node)):
        if not own.all():
            yield from ((~own, apart) for apart in (None, np.arange(len(node)) == (own * (1 + hottest_c)).argmax()))


def _all_choices(count: int) -> Iterator[tuple[Bools, Bools | None]]:
    for joined in _subsets(count):
        yield from ((joined, apart) for apart in ((None,) if joined.all() else (None, ~joined)))


def _subsets(count: int) -> Iterator[Bools]:
    sizes = range(count, 0, -1) if count <= _ALL_SUBSETS_UP_TO else (count, 1, count - 1, 2)
    for size in sizes:
        for members in combinations(range(count), size):
            yield np.isin(np.arange(count), members)
