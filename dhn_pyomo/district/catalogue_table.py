"""The pipe sizes on sale."""

import numpy as np
import pandas as pd

from dhn_pyomo.core.errors import InputError
from dhn_pyomo.core.problem import Catalogue
from dhn_pyomo.core.settings import Pipes
from dhn_pyomo.district.nominal_sizes import STEEL_BORES_M
from dhn_pyomo.readers.findings import listing
from dhn_pyomo.readers.reader import Reader
from dhn_pyomo.readers.sources import CatalogueFile

BUILT_IN = "dn"


def is_built_in(source: CatalogueFile) -> bool:
    return source.file.casefold() == BUILT_IN


def read_catalogue(source: CatalogueFile, pipes: Pipes, reader: Reader) -> Catalogue:
    """By rising bore, without the sizes outside the case's least and largest diameter."""
    catalogue = _steel_series() if is_built_in(source) else _users_sizes(source, reader)
    bores_m = catalogue.diameter_m
    allowed = (bores_m >= pipes.min_diameter_m * (1 - 1e-9)) & (bores_m <= pipes.max_diameter_m * (1 + 1e-9))
    span = f"pipes.min_diameter_m to max_diameter_m ({pipes.min_diameter_m:g} to {pipes.max_diameter_m:g} m)"
    if not allowed.any():
        unit = f" If its bores are in mm, add {source.advice(units={'diameter_m': 'mm'})}." * bool(bores_m.min() > 5)
        raise InputError(f"{source.file} has no size from {span}.{unit}")
    if not allowed.all() and not is_built_in(source):
        reader.findings.note(f"{source.file}: the sizes {listing(catalogue.ids[~allowed])} are outside {span}.")
    return catalogue.take(np.flatnonzero(allowed)[np.argsort(bores_m[allowed])])


def _steel_series() -> Catalogue:
    unknown = np.full(len(STEEL_BORES_M), np.nan)
    return Catalogue(np.array([*STEEL_BORES_M], dtype=object), np.array([*STEEL_BORES_M.values()]), unknown, unknown)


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
    return Catalogue(ids, bores_m, cost, loss)
