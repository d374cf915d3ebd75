"""A candidate network made from street lines."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from dhn_pyomo.case.schema import CaseSettings
from dhn_pyomo.core.errors import InputError
from dhn_pyomo.core.problem import Bools, Floats, Ints, Objects
from dhn_pyomo.district.area import Outline
from dhn_pyomo.district.buildings import Buildings
from dhn_pyomo.district.coordinates import WKT_HEADERS, Plane, shapes_of
from dhn_pyomo.district.reach import point, within_reach
from dhn_pyomo.district.route_traits import route_traits
from dhn_pyomo.district.sites import UNPLACED, SitedNetwork, Sites
from dhn_pyomo.readers import size_caps
from dhn_pyomo.readers.findings import counted, listing
from dhn_pyomo.readers.reader import Reader
from dhn_pyomo.readers.sources import StreetsFile
from dhn_pyomo.readers.table import NO, YES, Table
from dhn_pyomo.streets.candidates import Joints, StreetPlan, Streets

ROAD_CLASSES = (
    *("primary", "primary_link", "secondary", "secondary_link", "tertiary", "tertiary_link"),
    *("unclassified", "residential", "living_street", "pedestrian", "service", "road"),
)
GAP_M = 3.0
"""A dead end this close to a street, beyond the snap tolerance, may be meant to meet it."""


def street_table(source: StreetsFile, reader: Reader) -> Table:
    if reader.is_osm(source.file) and "highway" not in source.where:
        source = source.model_copy(update={"where": source.where | {"highway": ROAD_CLASSES}})
        reader.findings.note(
            f"{source.file}: motorways, trunk roads, tracks and paths are not used. `where` picks highway values."
        )
    return reader.table(source, wants_lines=True)


def read_streets(
    table: Table, source: StreetsFile, settings: CaseSettings, outline: Outline | None, neighbour_crs: object
) -> tuple[StreetPlan, Plane]:
    table.require()
    table, lines = _lines(table)
    plane = Plane.of(table, lines, settings.crs, neighbour_crs)
    if outline:
        inside = outline.touches(table, plane.from_input(lines, table.name), plane, "street", outline.street_margin_m)
        table, lines = table.take(inside), lines[inside]
        plane = Plane.of(table, lines, settings.crs, neighbour_crs)
    size_caps.enforce(table.name, shapely.get_num_coordinates(lines).sum(), size_caps.STREET_VERTICES, "vertices")
    if plane.crs is None:
        table.findings.note(f"{table.name} states no CRS; its coordinates are taken as metres. `crs` gives one.")
    if source.elevations and not (has_z := shapely.has_z(lines)).all():
        table.reject(~has_z, "geometry", "has no z, which streets.elevations needs. Drape it on the terrain.")
    ids = np.where(table.texts("id") == "", table.row_numbers.astype(str), table.texts("id"))
    streets = Streets(ids, plane.from_input(lines, table.name), _levels(table), *route_traits(table, settings.pipes))
    plan = StreetPlan.of(streets, source.snap_tolerance_m)
    if not len(plan.segments):
        raise InputError(f"{table.name} leaves no street to use: all are forbidden, or under half a metre long.")
    _mark_gaps(plan, table.name, source.snap_tolerance_m, plane)
    return plan, plane


def _lines(table: Table) -> tuple[Table, Objects]:
    """The features that are lines, each as one (multi)line."""
    if table.geometry is None and not any(map(table.has, WKT_HEADERS)):
        raise InputError(f"{table.name} holds no lines. Streets are a GIS layer; for a table of routes use `network`.")
    parts, row = shapely.get_parts(shapes_of(table, required=False), return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)
    is_line = (shapely.get_dimensions(parts) == 1) & ~shapely.is_empty(parts)
    kept, row = np.unique(row[inner][is_line], return_inverse=True)
    if not len(kept):
        raise InputError(f"{table.name} holds no lines. Streets must be their axes, not points or polygons.")
    is_kept = np.isin(np.arange(len(table)), kept)
    if not is_kept.all():
        table.findings.warn(
            f"{table.name}: {counted((~is_kept).sum(), table.row_word)} without a line, left out: "
            f"{listing(table.row_numbers[~is_kept])}."
        )
    return table.without(~is_kept, "without a line"), shapely.multilinestrings(parts[is_line], indices=row)


def _levels(table: Table) -> Floats:
    is_bridge = ~pd.Index(table.lowered("bridge")).isin(NO)
    is_tunnel = ~pd.Index(table.lowered("tunnel")).isin([*NO, "building_passage"])
    for column, is_marked in (("bridge", is_bridge), ("tunnel", is_tunnel)):
        if words := sorted(set(table.lowered(column)[is_marked]) - set(YES)):
            table.findings.note(f"{table.name}: {column} is taken as yes where it is {listing(words)}.")
    level = table.numbers("level", default=0) if "level" in table.source.columns else _plain_numbers(table, "level")
    # Outside OpenStreetMap, a column named layer is a drawing's layer.
    if any(map(table.has, ("highway", "bridge", "tunnel"))) and "level" not in table.source.columns:
        level = np.where(level != 0, level, _plain_numbers(table, "layer"))
    if table.has("level") and len(np.unique(level)) > 1:
        table.findings.note(
            f"{table.name}: streets of different `level` cross without meeting. If that column is no height, add "
            f"{table.source.advice(ignore=[table.headers[table.position('level') or 0]])}."
        )
    return np.where(np.nan_to_num(level) != 0, level, 1.0 * is_bridge - is_tunnel)


def _plain_numbers(table: Table, column: str) -> Floats:
    return np.nan_to_num(pd.to_numeric(table.texts(column), errors="coerce").astype(float), posinf=0, neginf=0)


def _mark_gaps(plan: StreetPlan, name: str, tolerance_m: float, plane: Plane) -> None:
    if tolerance_m >= GAP_M:
        return
    gaps = plan.gaps(GAP_M)
    width_m = np.hypot(*(gaps[:, 0] - gaps[:, 1]).T)
    ends = shapely.points(gaps[:, 0])
    segment = shapely.STRtree(plan.segments.lines).nearest(ends)
    places = [
        (
            f"{name}: street {street} ends {width:.2f} m short of another at {plane.describe(xy)}. If they meet, "
            f"extend it or raise streets.snap_tolerance_m (now {tolerance_m:g}).",
            point(xy),
        )
        for street, width, xy in zip(plan.streets.ids[plan.segments.feature[segment]], width_m, gaps[:, 0], strict=True)
    ]
    summary = f"{name}: {len(places):,} streets end within {GAP_M:g} m of another without meeting it."
    plane.findings.mark("warning", "gap", places, summary)


def street_layout(
    streets: tuple[StreetPlan, Plane],
    buildings: Buildings,
    producers: Sites,
    source: StreetsFile,
    settings: CaseSettings,
) -> SitedNetwork:
    plan, plane = streets
    for label in producers.label[producers.node_id != ""]:
        plane.findings.error(f"{label} names a node, but the case has streets. Place it with `at: [x, y]` or `file`.")
    plants, plant_joints = _joints(plan, producers, "p_", None, settings, plane)
    piece = plan.piece_of_segment
    among = np.isin(piece, piece[plant_joints.segment]) if source.ignore_islands and len(plants) else None
    houses, joints = _joints(plan, buildings, "s_", among, settings, plane)
    merged_into = np.arange(len(buildings))
    if settings.consumers.merge_per_street and len(houses):
        joints = plan.on_street(joints)
        leader = _leaders(buildings.take(houses), plan.stretch_of_segment[joints.segment], joints.door_xy)
        merged_into[houses], joints = houses[leader], joints.take(leader)
    else:
        _warn_of_shared_spots(buildings.take(houses), joints, plane)
    nodes, routes, node = plan.graph(joints.followed_by(plant_joints))
    if not source.elevations:
        nodes = replace(nodes, elevation_m=np.full(len(nodes), np.nan))
    consumer_node, producer_node = np.full(len(buildings), UNPLACED), np.full(len(producers), UNPLACED)
    consumer_node[houses], producer_node[plants] = node[: len(houses)], node[len(houses) :]
    return SitedNetwork(nodes, routes, consumer_node, producer_node, merged_into)


def _joints(
    plan: StreetPlan, sites: Sites, prefix: str, among: Bools | None, settings: CaseSettings, plane: Plane
) -> tuple[Ints, Joints]:
    """The sites that can be joined to a street, and how."""
    rows = np.flatnonzero(~shapely.is_missing(sites.shape))
    joints = plan.joints(prefix + sites.ids[rows], sites.shape[rows], among)
    near = within_reach(sites.take(rows), joints.length_m, "street", settings.consumers, plane)
    return rows[near], joints.take(near)


def _leaders(buildings: Buildings, stretch: Ints, foot_xy: Floats) -> Ints:
    """For each building, the most central of those like it on its stretch of street."""
    likeness = [stretch, buildings.zone, list(map(id, buildings.substation)), buildings.alternative_cost_eur_per_kwh]
    groups = pd.DataFrame(foot_xy).groupby([pd.Series(column) for column in likeness], dropna=False)
    off_centre = pd.Series(np.hypot(*(foot_xy - groups.transform("mean").to_numpy()).T))
    return off_centre.groupby(groups.ngroup()).transform("idxmin").to_numpy(np.int64)


def _warn_of_shared_spots(buildings: Buildings, joints: Joints, plane: Plane) -> None:
    again = pd.DataFrame(buildings.xy.round(2)).duplicated().to_numpy()
    if again.any():
        plane.findings.warn(
            f"{buildings.label[again][0]} stands at the same spot as another building, "
            f"{plane.describe(joints.door_xy[again][0])} ({again.sum():,} like it). All are supplied, through one "
            "service pipe; delete any that is a copy.",
            xy=point(joints.door_xy[again][0]),
        )
