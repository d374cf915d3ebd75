"""The pipe sizes on sale."""

import numpy as np
import pandas as pd

from dhn_pyomo.core.errors import InputError
from dhn_pyomo.core.problem import Catalogue
from dhn_pyomo.core.settings import Pipes
from dhn_pyomo.readers.findings import listing
from dhn_pyomo.readers.reader import Reader
from dhn_pyomo.readers.sources import CatalogueFile

BUILT_IN = "dn"
# DN: the outer diameter and the usual wall of a steel service pipe, in mm.
STEEL_SERIES_MM = {
    20: (26.9, 2.6),
    25: (33.7, 2.6),
    32: (42.4, 2.6),
    40: (48.3, 2.6),
    50: (60.3, 2.9),
    65: (76.1, 2.9),
    80: (88.9, 3.2),
    100: (114.3, 3.6),
    125: (139.7, 3.6),
    150: (168.3, 4.0),
    200: (219.1, 4.5),
    250: (273.0, 5.0),
    300: (323.9, 5.6),
    350: (355.6, 5.6),
    400: (406.4, 6.3),
    450: (457.0, 6.3),
    500: (508.0, 6.3),
    600: (610.0, 7.1),
    700: (711.0, 8.0),
    800: (813.0, 8.8),
    900: (914.0, 10.0),
    1000: (1016.0, 11.0),
}


def is_built_in(source: CatalogueFile) -> bool:
    return source.file.casefold() == BUILT_IN


def read_catalogue(source: CatalogueFile, pipes: Pipes, reader: Reader) -> Catalogue:
    """By rising bore, without the sizes outside the case's least and largest diameter."""
    catalogue = _steel_series() if is_built_in(source) else _users_sizes(source, reader)
    bores_m = catalogue.diameter_m
    allowed = (bores_m >= pipes.min_diameter_m * (1 - 1e-9)) & (bores_m <= pipes.max_diameter_m * (1 + 1e-9))
    span = f"pipes.min_diameter_m to max_diameter_m ({pipes.min_diameter_m:g} to {pipes.max_diameter_m:g} m)"
    if not allowed.any():
        unit = " If its bores are in mm, add `units: {diameter_m: mm}`." * bool(bores_m.min() > 5)
        raise InputError(f"{source.file} has no size from {span}.{unit}")
    if not allowed.all() and not is_built_in(source):
        reader.findings.note(f"{source.file}: the sizes {listing(catalogue.ids[~allowed])} are outside {span}.")
    return catalogue.take(np.flatnonzero(allowed)[np.argsort(bores_m[allowed])])


def _steel_series() -> Catalogue:
    bores_m = np.array([round(outer - 2 * wall, 1) for outer, wall in STEEL_SERIES_MM.values()]) / 1000
    unknown = np.full(len(bores_m), np.nan)
    return Catalogue(np.array([f"DN{size}" for size in STEEL_SERIES_MM], dtype=object), bores_m, unknown, unknown)


def _users_sizes(source: CatalogueFile, reader: Reader) -> Catalogue:
    if "." not in source.file and not (reader.folder / source.file).exists():
        raise InputError(f"pipes.catalogue: '{source.file}' is not built in. Write {BUILT_IN}, or the path of a table.")
    table, errors_before = reader.table(source), len(reader.findings.errors)
    table.require("diameter_m")
    bores_m = table.numbers("diameter_m", required=True, least=0)
    again = pd.Index(bores_m).duplicated() & ~np.isnan(bores_m)
    table.reject(
        again, "diameter_m", "is {}, as in an earlier row. Pick one series of pipes: `where: {COLUMN: VALUE}`."
    )
    cost, loss = (
        table.numbers(column, required=bool(table.texts(column).any()), least=0)
        for column in ("cost_eur_per_m", "heat_loss_w_per_m_k")
    )
    ids = table.ids() if table.has("id") else np.array([f"{1000 * bore:g} mm" for bore in bores_m], dtype=object)
    if len(reader.findings.errors) > errors_before:
        raise InputError
    if np.median(loss) < 0.03 or np.median(loss) > 5:
        table.findings.warn(
            f"{table.name}: a heat loss of {np.median(loss):.3g} W/(m K) is implausible. Check its unit."
        )
    return Catalogue(ids, bores_m, cost, loss)
