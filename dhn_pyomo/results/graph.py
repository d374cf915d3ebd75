"""The table of pipes as a graph."""

import networkx as nx
import numpy as np
import pandas as pd

from dhn_pyomo.core.problem import Bools


def pipe_graph(pipes: pd.DataFrame) -> nx.MultiGraph:
    return nx.MultiGraph(list(zip(pipes["from_node"], pipes["to_node"], strict=True)))


def in_ring(pipes: pd.DataFrame) -> Bools:
    bridges = {frozenset(ends) for ends in nx.bridges(pipe_graph(pipes))}
    pairs = zip(pipes["from_node"], pipes["to_node"], strict=True)
    return np.array([frozenset(ends) not in bridges for ends in pairs], dtype=bool)
