"""Reads a case's map: the candidate network, with its buildings and producers on it."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dhn_pyomo.case.schema import CaseSettings
from dhn_pyomo.core.problem import Floats
from dhn_pyomo.district.area import Outline
from dhn_pyomo.district.buildings import Buildings, read_buildings
from dhn_pyomo.district.coordinates import Plane
from dhn_pyomo.district.line_demand import Spread, spread_along_lines
from dhn_pyomo.district.reach import supplied_part
from dhn_pyomo.district.ready_graph import graph_layout, graph_tables, read_graph
from dhn_pyomo.district.sites import UNPLACED, SitedNetwork, Sites, producer_sites
from dhn_pyomo.district.street_layout import footprints_of, read_streets, street_layout, street_table
from dhn_pyomo.readers.reader import Reader


@dataclass(frozen=True, eq=False)
class MappedDistrict:
    """Each part is None if bad input kept it from being built."""

    plane: Plane | None = None
    buildings: Buildings | None = None
    producers: Sites | None = None
    candidates: SitedNetwork | None = None
    """Islands included."""
    supplied: SitedNetwork | None = None
    spread: Spread | None = None
    """The networks' consumers: the buildings, with a row of points for each line."""


def read_district(settings: CaseSettings, reader: Reader) -> MappedDistrict:
    attempt = reader.findings.attempt
    outline = attempt(Outline, settings.area, reader)
    if settings.area and outline is None:
        return MappedDistrict()
    files = [settings.consumers.file, settings.streets and settings.streets.file]
    if outline and any(name and reader.is_osm(name) for name in files):
        reader = replace(reader, osm_box=attempt(lambda: outline.box_of_degrees(settings.crs)))
    tables = attempt(graph_tables, settings.network, settings, reader)
    consumers = attempt(reader.table, settings.consumers) if settings.consumers.file else tables and tables.consumers
    crs = None if consumers is None else consumers.source.crs or consumers.crs
    reader.findings.progress("building the candidate network")
    graph = attempt(partial(read_graph, neighbour_crs=crs), tables, settings)
    lines = attempt(street_table, settings.streets, reader)
    read = partial(read_streets, outline=outline, neighbour_crs=crs, reader=reader)
    streets = attempt(read, lines, settings.streets, settings)
    plane = graph.plane if graph else streets[1] if streets else None
    buildings = attempt(partial(read_buildings, plane=plane, outline=outline), consumers, settings)
    producers = producer_sites(settings.producers, reader, plane)
    reader.findings.progress("joining the buildings to the network")
    # The network is worth drawing even if the buildings cannot be read.
    houses = Buildings.none() if buildings is None else buildings
    spacing_m = settings.consumers.line_spacing_m
    spread = spread_along_lines(houses, streets[0], spacing_m, reader.findings) if streets else Spread.unchanged(houses)
    obstacles = attempt(footprints_of, consumers, plane) if streets and buildings else None
    obstacles = np.empty(0, dtype=object) if obstacles is None else obstacles
    candidates = attempt(graph_layout, graph, houses, producers, settings) or attempt(
        street_layout, streets, spread, producers, obstacles, settings.streets, settings
    )
    supplied = None
    is_whole = graph is None or (graph.is_whole and np.isfinite(graph.nodes.xy).all())
    if candidates and is_whole and (candidates.producer_node != UNPLACED).all():
        supplied = attempt(supplied_part, candidates, buildings and spread.sites, producers, settings.consumers, plane)
    if supplied and (supplied.consumer_node == UNPLACED).all() and not reader.findings.errors:
        reader.findings.error("No producer reaches any building. `dhn-solve check` draws the gaps and islands.")
    return MappedDistrict(plane, buildings, producers, candidates, supplied, None if buildings is None else spread)


def positions(sites: Sites | None, layout: SitedNetwork | None, of_producers: bool = False) -> Floats:
    """Where to draw each site: on its node if it has one. NaN where that is unknown."""
    if sites is None:
        return np.empty((0, 2))
    if layout is None:
        return sites.xy
    node = layout.producer_node if of_producers else layout.consumer_node
    return np.where((node == UNPLACED)[:, None], sites.xy, layout.nodes.xy[node])
