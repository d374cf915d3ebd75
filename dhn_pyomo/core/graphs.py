"""Graphs as SciPy's routines take them."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dhn_pyomo.core.problem import Ints


def weighted_graph(start: ArrayLike, end: ArrayLike, weights: ArrayLike, node_count: int) -> sparse.csr_array:
    """Weights between the same two nodes add up. Before SciPy 1.17.1, the graph routines need 32-bit indices."""
    ends = np.asarray(start, dtype=np.int32), np.asarray(end, dtype=np.int32)
    return sparse.csr_array((np.asarray(weights, dtype=float), ends), shape=(node_count, node_count))


def connected_parts(node_count: int, start: Ints, end: Ints) -> Ints:
    """A label for each node; nodes that these links join share one."""
    graph = weighted_graph(start, end, np.ones(len(start)), node_count)
    return connected_components(graph, directed=False)[1].astype(np.int64)


def capacity_graph(start: ArrayLike, end: ArrayLike, capacity: ArrayLike, size: int) -> sparse.csr_array:
    """For a maximum flow: directed, in whole numbers, and with parallel arcs summed."""
    start, end, capacity = (np.asarray(part).astype(np.int32) for part in (start, end, capacity))
    return sparse.csr_array((capacity, (start, end)), shape=(size, size))
