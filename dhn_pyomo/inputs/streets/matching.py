"""Matches a stored design to a case's streets. Generated ids change with the case, so geometry counts first."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from dhn_pyomo.core.problem import Bools, Columns, Floats, Ints, Objects, Problem, Routes
from dhn_pyomo.core.services import ServicePipes
from dhn_pyomo.inputs.streets.candidates import SERVICE
from dhn_pyomo.inputs.streets.cutting import OFFER_MARK, PART_MARK, feet_on, rejoined, with_graph
from dhn_pyomo.inputs.streets.segments import SAME_TRENCH_M

SAME_LINE_M = 0.02
"""Lines this close differ by a change of coordinates alone."""
NEAR_M = 1.1 * SAME_TRENCH_M
"""A junction moves up to a trench's width when another comes near it."""
NONE = -1


@dataclass(frozen=True, eq=False)
class StoredPipes(Columns):
    line: Objects
    """In the problem's metres; None where only the id is known."""
    is_service: Bools
    existing: Bools


class Match(NamedTuple):
    problem: Problem
    """With the design's own service pipes, and a node wherever one of its pipes ends."""
    pipe_of_route: Ints
    """NONE where the route is not built."""
    lost: Bools
    """The stored pipes that follow no route."""
    idle: Bools
    """The stored service pipes that lead to no building or producer of this case."""
    second: Bools
    """The stored service pipes of a building that has one already."""


def laid_on_streets(problem: Problem, stored: StoredPipes) -> Match:
    routes, drawn = problem.routes, ~shapely.is_missing(stored.line)
    route = pd.Index(routes.ids).get_indexer(stored.ids)
    route[drawn & ~(shapely.hausdorff_distance(stored.line, routes.geometry[route]) < SAME_LINE_M)] = NONE
    route[drawn & (stored.existing != routes.existing[route])] = NONE
    services, owner, idle = _service_pipes(problem, stored, route == NONE)
    door = pd.Series([*routes.ids[route[route != NONE]], *services.replaces])
    second = np.isin(np.arange(len(stored)), owner[door.duplicated().to_numpy()[len(door) - len(owner) :]])
    services, owner = services.take(~second[owner]), owner[~second[owner]]
    is_open = (route == NONE) & ~idle & ~second & ~np.isin(np.arange(len(stored)), owner)
    pipe_of_route = np.full(len(routes), NONE)
    pipe_of_route[route[route != NONE]] = np.flatnonzero(route != NONE)
    if is_open.any() or len(services):
        graph = rejoined(problem.nodes, routes, services, _ends(routes, stored.take(is_open)))
        problem, routes = with_graph(problem, graph), graph.routes
        pipe_of_route = np.concatenate([pipe_of_route[graph.whole[graph.whole != NONE]], owner])
        part = pd.Index(routes.ids).get_indexer(stored.ids)
        named = is_open & ~drawn & (part != NONE)
        pipe_of_route[part[named]] = np.flatnonzero(named)
        is_open &= ~named
        # Where an old and a new pipe may share a trench, each goes to its own kind first.
        for kind in (False, True, None):
            pipes = is_open & drawn & (kind is None or stored.existing == kind)
            free = (pipe_of_route == NONE) & (kind is None or routes.existing == kind)
            pipe_of_route[free] = _followed(routes.geometry[free], stored.line, np.flatnonzero(pipes))
            built = pipe_of_route != NONE
            covered_m = np.bincount(pipe_of_route[built], routes.length_m[built], len(stored))
            is_open &= ~(pipes & (covered_m > shapely.length(stored.line) - 2 * NEAR_M))
    return Match(problem, pipe_of_route, is_open, idle, second)


def _service_pipes(problem: Problem, stored: StoredPipes, among: Bools) -> tuple[ServicePipes, Ints, Bools]:
    """The stored service pipes that the graph lacks, their rows, and which lead nowhere."""
    assert problem.services is not None
    known, routes = problem.services.pipes, problem.routes
    drawn, idle = ~shapely.is_missing(stored.line), np.zeros(len(stored), dtype=bool)
    row_of = np.where(among & ~drawn, pd.Index(known.ids).get_indexer(stored.ids), NONE)
    own: dict[int, shapely.LineString] = {}
    lines, shapes = shapely.STRtree(known.line), shapely.STRtree(known.shape)
    streets = shapely.STRtree(routes.geometry[routes.source != SERVICE])
    shared = shapely.STRtree(routes.geometry[(routes.source == SERVICE) & ~pd.Index(routes.ids).isin(known.ids)])
    for pipe in np.flatnonzero(among & drawn & stored.is_service).tolist():
        line, namesake = stored.line[pipe], stored.ids[pipe].partition(OFFER_MARK)[0]
        if len(same := _same_lines(lines, line)):
            # Buildings that share a corner may be offered the same line.
            row_of[pipe] = same[np.argmax(known.replaces[same] == namesake)]
        elif not len(_same_lines(shared, line)):
            ends = shapely.get_point(line, [0, -1])
            end, site = shapes.query(ends, "dwithin", NEAR_M)
            idle[pipe] = not len(site)
            joined = np.isin(1 - end, streets.query(ends, "dwithin", NEAR_M)[0])
            if len(site := site[joined]):
                end = end[joined]
                is_namesake = known.replaces[site] == namesake
                best = np.lexsort((~is_namesake, shapely.distance(ends[end], known.shape[site]).round(2)))[0]
                row_of[pipe], own[pipe] = site[best], line if end[best] else line.reverse()
    owner = np.flatnonzero(row_of != NONE)
    pipes, is_own = known.take(row_of[owner]), np.isin(owner, list(own))
    if own:
        pipes.line[is_own], pipes.ids[is_own] = list(own.values()), pipes.replaces[is_own] + f"{OFFER_MARK}stored"
        street, pipes.along_m[is_own] = feet_on(routes, shapely.get_point(pipes.line[is_own], 0))
        pipes.street[is_own] = routes.ids[street]
    return pipes, owner, idle


def _same_lines(tree: shapely.STRtree, line: shapely.LineString) -> Ints:
    near = tree.query(line, "dwithin", SAME_LINE_M)
    return near[shapely.hausdorff_distance(tree.geometries[near], line) < SAME_LINE_M]


def _ends(routes: Routes, pipes: StoredPipes) -> tuple[Ints, Floats]:
    """Where on the routes these pipes end, by their lines or by the chainage in their ids."""
    drawn = ~shapely.is_missing(pipes.line)
    ends = shapely.get_point(pipes.line[drawn & ~pipes.is_service][:, None], [0, -1]).ravel()
    route, along_m = feet_on(routes, ends)
    near = shapely.distance(routes.geometry[route], ends) < NEAR_M
    parts = [name.rpartition(PART_MARK) for name in pipes.ids[~drawn]]
    whole = pd.Index(routes.ids).get_indexer([name for name, _, _ in parts])
    from_m = pd.to_numeric(np.array([chainage for *_, chainage in parts], dtype=object), errors="coerce").astype(float)
    named = (whole != NONE) & (from_m < routes.length_m[whole])
    return np.concatenate([route[near], whole[named]]), np.concatenate([along_m[near], from_m[named]])


def _followed(lines: Objects, stored: Objects, pipes: Ints) -> Ints:
    """For each line, the one of these pipes that it follows all the way."""
    found = np.full(len(lines), NONE)
    middle = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    line, nearest = shapely.STRtree(stored[pipes]).query_nearest(middle, NEAR_M, all_matches=False)
    follows = shapely.covers(shapely.buffer(stored[pipes[nearest]], NEAR_M), lines[line])
    found[line[follows]] = pipes[nearest[follows]]
    return found


def laid_on_graph(problem: Problem, ids: Objects, from_node: Objects, to_node: Objects) -> Match:
    """In a ready graph the nodes are the user's, so a pipe whose id has shifted is found by its two nodes."""
    routes, node_ids = problem.routes, problem.nodes.ids
    ends = [frozenset(pair) for pair in zip(node_ids[routes.start], node_ids[routes.end], strict=True)]
    wanted = [frozenset(pair) for pair in zip(from_node, to_node, strict=True)]
    route, pipe_of_route = pd.Index(routes.ids).get_indexer(ids), np.full(len(routes), NONE)
    known = set(node_ids)
    for pipe in np.flatnonzero(route != NONE):
        if wanted[pipe] == ends[route[pipe]] or not wanted[pipe] <= known:
            pipe_of_route[route[pipe]] = pipe
    free = {ends[position]: position for position in np.flatnonzero(pipe_of_route == NONE)[::-1]}
    for pipe in np.setdiff1d(np.arange(len(ids)), pipe_of_route):
        if wanted[pipe] in free:
            pipe_of_route[free.pop(wanted[pipe])] = pipe
    nothing = np.zeros(len(ids), dtype=bool)
    return Match(problem, pipe_of_route, ~np.isin(np.arange(len(ids)), pipe_of_route), nothing, nothing)
