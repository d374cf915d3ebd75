"""A rooted spanning forest of some routes, for sums over subtrees and paths between nodes."""

import numpy as np

from dhn_pyomo.core.problem import Bools, Floats, Ints, Problem


def adjacency(problem: Problem, built: Bools) -> list[list[tuple[int, int]]]:
    """For each node, its neighbours, each with the route to it."""
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(len(problem.nodes))]
    routes = np.flatnonzero(built)
    for route, start, end in np.column_stack(
        [routes, problem.routes.start[routes], problem.routes.end[routes]]
    ).tolist():
        neighbours[start].append((end, route))
        neighbours[end].append((start, route))
    return neighbours


class Forest:
    def __init__(self, problem: Problem, built: Bools, roots: Ints | None = None) -> None:
        size = len(problem.nodes)
        self._start, self._end = problem.routes.start.tolist(), problem.routes.end.tolist()
        neighbours = adjacency(problem, built)
        self.parent, self.route_up, self.depth, self.root = ([-1] * size for _ in range(4))
        self.order: list[int] = []
        """Every node after its parent."""
        for root in [*([] if roots is None else roots.tolist()), *range(size)]:
            if self.root[root] < 0:
                self._grow(root, neighbours)
        self.chords = np.setdiff1d(np.flatnonzero(built), self.route_up)
        """The built routes outside the forest; each closes a loop."""

    def _grow(self, root: int, neighbours: list[list[tuple[int, int]]]) -> None:
        self.root[root], self.depth[root] = root, 0
        reached = [root]
        for node in reached:
            for other, route in neighbours[node]:
                if self.root[other] < 0:
                    self.parent[other], self.route_up[other] = node, route
                    self.root[other], self.depth[other] = root, self.depth[node] + 1
                    reached.append(other)
        self.order += reached

    def subtree_sums(self, at_nodes: Floats) -> Floats:
        """For each node (first axis), the sum over it and all below it."""
        sums = at_nodes.astype(float)
        for node in reversed(self.order):
            if self.parent[node] >= 0:
                sums[self.parent[node]] += sums[node]
        return sums

    def path(self, first: int, second: int) -> list[int]:
        """The routes between two nodes; if they are in different trees, those from each to its root."""
        routes = []
        while first != second and self.depth[first] + self.depth[second] > 0:
            if self.depth[first] < self.depth[second]:
                first, second = second, first
            routes.append(self.route_up[first])
            first = self.parent[first]
        return routes

    def on_loops(self) -> Bools:
        """The routes that lie on a loop."""
        looped = np.zeros(len(self._start), dtype=bool)
        for chord in self.chords.tolist():
            looped[[chord, *self.path(self._start[chord], self._end[chord])]] = True
        return looped
