"""The shapes of routes."""

import numpy as np
import shapely

from dhn_pyomo.core.problem import Nodes, Objects, Routes


def route_lines(nodes: Nodes, routes: Routes) -> Objects:
    """Each route's own shape, or the straight line between its ends."""
    straight = shapely.linestrings(np.stack([nodes.xy[routes.start], nodes.xy[routes.end]], axis=1))
    return np.where(shapely.is_missing(routes.geometry), straight, routes.geometry)
