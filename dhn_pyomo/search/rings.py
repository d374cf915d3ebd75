"""Spare links: routes that close a loop, or join two networks, and may pay by making other pipes thinner."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from dhn_pyomo.design import Design
from dhn_pyomo.forest import Forest
from dhn_pyomo.layout import Layout, networks
from dhn_pyomo.problem import Ints, Problem
from dhn_pyomo.search.dispatch import Supply
from dhn_pyomo.search.start import rule_of_thumb_diameters
from dhn_pyomo.search.trees import Proposal
from dhn_pyomo.simulation.cost import pipe_investment_eur
from dhn_pyomo.simulation.verification import controls_of


def ring_proposals(supply: Supply, layout: Layout, design: Design, count: int) -> list[Proposal]:
    """The links whose own cost is least against the bores of their loop, each priced by rule-of-thumb sizes."""
    problem = supply.problem
    controls = [controls_of(state) for state in design.states]

    def sketch_eur(trial: Layout) -> float:
        return float(pipe_investment_eur(problem, rule_of_thumb_diameters(problem, trial, controls, 3)).sum())

    smallest_m = np.full(len(problem.routes), problem.pipes.min_diameter_m)
    least_eur = pipe_investment_eur(problem, smallest_m)
    bore_eur = np.maximum(pipe_investment_eur(problem, design.diameter_m) - least_eur, 0)
    forest, network = Forest(problem, layout.routes), networks(problem, layout.routes)
    links = []
    for first, second, routes in _shortest_links(problem, layout):
        loop = forest.path(first, second)
        # An existing pipe costs nothing itself, but a narrow one makes all others wider.
        at_stake_eur = bore_eur.sum() if problem.routes.existing[loop].any() else bore_eur[loop].sum()
        if network[first] == network[second] and least_eur[routes].sum() < 0.5 * at_stake_eur:
            links.append((least_eur[routes].sum() / at_stake_eur, routes, at_stake_eur))
    proposals, own_eur = [], sketch_eur(layout) if links else 0.0
    for _, routes, at_stake_eur in sorted(links, key=lambda link: link[0])[:count]:
        ringed = replace(layout, routes=layout.routes | np.isin(np.arange(len(problem.routes)), routes))
        estimate_eur = design.cost.total + sketch_eur(ringed) - own_eur
        proposals.append(Proposal("spare link", ringed, estimate_eur, b"ring", 0.05 * at_stake_eur))
    return proposals


def _shortest_links(problem: Problem, layout: Layout) -> list[tuple[int, int, list[int]]]:
    """For each pair of built nodes that unused routes join directly, its two ends and the shortest such path."""
    routes, size = problem.routes, len(problem.nodes)
    unused = np.flatnonzero(~layout.routes)
    unused = unused[np.argsort(-routes.length_m[unused], kind="stable")]
    between = {frozenset((routes.start[route], routes.end[route])): route for route in unused}
    single: Ints = np.array(list(between.values()), dtype=np.int64)
    built_nodes = np.unique([routes.start[layout.routes], routes.end[layout.routes]])
    if not len(single) or not len(built_nodes):
        return []
    graph = sparse.csr_array((routes.length_m[single], (routes.start[single], routes.end[single])), shape=(size, size))
    distance_m, previous, nearest = dijkstra(graph, False, built_nodes, return_predecessors=True, min_only=True)

    def back(node: int) -> list[int]:
        path = []
        while previous[node] >= 0:
            path.append(int(between[frozenset((node, previous[node]))]))
            node = previous[node]
        return path

    total_m = distance_m[routes.start[single]] + routes.length_m[single] + distance_m[routes.end[single]]
    shortest = {
        tuple(sorted(ends)): route
        for route in single[np.argsort(-total_m, kind="stable")]
        if (ends := (int(nearest[routes.start[route]]), int(nearest[routes.end[route]])))[0] != ends[1]
    }
    return [
        (first, second, [int(route), *back(routes.start[route]), *back(routes.end[route])])
        for (first, second), route in shortest.items()
    ]
