"""From street lines and the shapes of buildings to a graph of candidate routes."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from dhn_pyomo.core.graphs import connected_parts
from dhn_pyomo.core.problem import Bools, Columns, Floats, Ints, Nodes, Objects, Routes
from dhn_pyomo.streets.cleaning import without_doubles, without_slivers
from dhn_pyomo.streets.junctions import close_gaps, joined_segments
from dhn_pyomo.streets.segments import Chain, Segments

SERVICE = "service"


@dataclass(frozen=True, eq=False)
class Streets(Columns):
    """Lines in metres. The ids name the features, and need not be unique."""

    lines: Objects
    level: Floats
    """0 on the ground; lines of different levels cross without meeting."""
    forbidden: Bools
    cost_factor: Floats
    existing_diameter_m: Floats
    heat_loss_w_per_m_k: Floats

    @property
    def kind(self) -> Ints:
        """Equal for streets that may form one route."""
        traits = [self.forbidden, self.cost_factor, self.existing_diameter_m, self.heat_loss_w_per_m_k]
        return np.unique(np.nan_to_num(np.column_stack(traits), nan=-1), axis=0, return_inverse=True)[1].ravel()


@dataclass(frozen=True, eq=False)
class Joints(Columns):
    """Where buildings would join the streets. The ids are those of their service pipes."""

    segment: Ints
    share: Floats
    door_xy: Floats
    """The building's nearest point to the street."""
    length_m: Floats


@dataclass(frozen=True, eq=False)
class StreetPlan:
    """The streets that may be used, joined and cleaned."""

    streets: Streets
    segments: Segments

    @classmethod
    def of(cls, streets: Streets, snap_tolerance_m: float) -> "StreetPlan":
        # Where lines coincide, an existing pipe counts first, then a ban, then the higher cost.
        existing = ~np.isnan(streets.existing_diameter_m) & ~streets.forbidden
        streets = streets.take(np.lexsort((-streets.cost_factor, ~streets.forbidden, ~existing)))
        segments, kind = joined_segments(streets.lines, streets.level), streets.kind
        segments, _ = close_gaps(segments, streets.level, snap_tolerance_m)
        segments = without_doubles(without_slivers(segments, kind)[0], kind)
        return cls(streets, segments.take(~streets.forbidden[segments.feature]))

    @property
    def piece_of_segment(self) -> Ints:
        return connected_parts(len(self.segments.xyz), *self.segments.ends.T)[self.segments.ends[:, 0]]

    @property
    def stretch_of_segment(self) -> Ints:
        """The same number for all segments between two junctions."""
        stretch = np.zeros(len(self.segments), dtype=np.int64)
        for number, chain in enumerate(self.segments.chains(self.streets.kind)):
            stretch[chain.segments] = number
        return stretch

    def gaps(self, reach_m: float) -> Floats:
        """(gaps, 2, 2): dead ends that come this close to a street without a short way to it, and that street."""
        closed, links = close_gaps(self.segments, self.streets.level, reach_m)
        return closed.xy[links[self.segments.degree[links[:, 0]] == 1]]

    def joints(self, ids: Objects, shapes: Objects, among: Bools | None = None) -> Joints:
        """The shortest link from each shape to one of these segments; bridges and tunnels come last."""
        allowed = np.ones(len(self.segments), dtype=bool) if among is None else among
        on_ground = allowed & (self.streets.level[self.segments.feature] == 0)
        choice = np.flatnonzero(on_ground if on_ground.any() else allowed)
        shape, nearest = shapely.STRtree(self.segments.lines[choice]).query_nearest(shapes)
        segment = np.full(len(shapes), len(self.segments))
        np.minimum.at(segment, shape, choice[nearest])
        door_xy = shapely.get_coordinates(shapely.shortest_line(shapes, self.segments.lines[segment]))[::2]
        share, length_m = self.segments.nearest_share(segment, door_xy)
        return Joints(ids, segment, share, door_xy, length_m)

    def on_street(self, joints: Joints) -> Joints:
        """The same joints without service pipes."""
        foot_xy = self.segments.point_at(joints.segment, joints.share)[:, :2]
        return replace(joints, door_xy=foot_xy, length_m=np.zeros(len(joints)))

    def graph(self, joints: Joints) -> tuple[Nodes, Routes, Ints]:
        """The candidate graph with a service pipe for each joint, and each joint's node."""
        _, first, spot = np.unique(joints.door_xy.round(2), axis=0, return_index=True, return_inverse=True)
        services = joints.take(first)
        segments, foot = self.segments.cut(services.segment, services.share)
        segments, door = segments.with_vertices(np.column_stack([services.door_xy, segments.xyz[foot, 2]]))
        segments = segments.with_segments(np.column_stack([foot, door]), len(self.streets) + np.arange(len(door)))
        kind = np.concatenate([self.streets.kind, -1 - np.arange(len(door))])
        segments, vertex_for = without_slivers(segments, kind, door)
        door = vertex_for[door]
        chains = [half for chain in segments.chains(kind, door) for half in _opened(chain)]
        ends = np.array([(chain.vertices[0], chain.vertices[-1]) for chain in chains], dtype=int).reshape(-1, 2)
        vertices = np.union1d(ends, door)
        node_ids = np.array([f"n{node + 1}" for node in range(len(vertices))], dtype=object)
        nodes = Nodes(node_ids, segments.xy[vertices], segments.xyz[vertices, 2])
        routes = self._routes(segments, chains, np.searchsorted(vertices, ends), services.ids)
        return nodes, routes, np.searchsorted(vertices, door)[spot.ravel()]

    def _routes(self, segments: Segments, chains: list[Chain], ends: Ints, service_ids: Objects) -> Routes:
        feature_of_segment, street_count = segments.feature.tolist(), len(self.streets)
        features = [list(dict.fromkeys(feature_of_segment[segment] for segment in chain.segments)) for chain in chains]
        feature = np.array([along[0] for along in features], dtype=int)
        is_street = feature < street_count
        ids = np.array([f"r{number}" for number in np.cumsum(is_street)], dtype=object)
        ids[~is_street] = service_ids[feature[~is_street] - street_count]
        names = [*self.streets.ids, *[SERVICE] * len(service_ids)]
        geometry = shapely.linestrings(
            segments.xy[[vertex for chain in chains for vertex in chain.vertices]],
            indices=np.repeat(np.arange(len(chains)), [len(chain.vertices) for chain in chains]),
        )

        def of_street(values: Floats, for_services: float) -> Floats:
            return np.append(values, for_services)[np.minimum(feature, street_count)]

        return Routes(
            ids,
            start=ends[:, 0],
            end=ends[:, 1],
            length_m=shapely.length(geometry),
            cost_factor=of_street(self.streets.cost_factor, 1.0),
            existing_diameter_m=of_street(self.streets.existing_diameter_m, np.nan),
            heat_loss_w_per_m_k=of_street(self.streets.heat_loss_w_per_m_k, np.nan),
            geometry=geometry,
            source=np.array([" + ".join(dict.fromkeys(names[f] for f in along)) for along in features], dtype=object),
        )


def _opened(chain: Chain) -> list[Chain]:
    """A closed run as two halves, since a route joins two different nodes."""
    if chain.vertices[0] != chain.vertices[-1]:
        return [chain]
    half = len(chain.segments) // 2
    return [
        Chain(chain.vertices[: half + 1], chain.segments[:half]),
        Chain(chain.vertices[half:], chain.segments[half:]),
    ]
