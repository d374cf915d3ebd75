"""Several types of pipe with one diameter. A design uses one type per diameter, so the diameter identifies it."""

from collections.abc import Collection
from dataclasses import dataclass, fields, replace

import numpy as np

from dhn_pyomo.core.errors import InputError
from dhn_pyomo.core.problem import Bools, Catalogue, Floats, Ints, Problem, Routes


@dataclass(frozen=True, eq=False)
class ChosenTypes(Catalogue):
    """A catalogue that was chosen from a larger one."""

    on_sale: Catalogue

    def take(self, rows: Ints | Bools) -> Catalogue:  # type: ignore[override]
        return Catalogue(*(getattr(self, column.name)[rows] for column in fields(Catalogue)))


def all_types(catalogue: Catalogue) -> Catalogue:
    return catalogue.on_sale if isinstance(catalogue, ChosenTypes) else catalogue


def one_for_each_bore(on_sale: Catalogue, rank: Floats | None = None) -> Catalogue:
    """Keeps one type for each diameter: the one with the lowest rank, or by default the first."""
    order = np.arange(len(on_sale)) if rank is None else np.argsort(rank, kind="stable")
    chosen = on_sale.take(order[np.unique(on_sale.diameter_m[order], return_index=True)[1]])
    return chosen if len(chosen) == len(on_sale) else ChosenTypes(**vars(chosen), on_sale=on_sale)


def routes_with_listed_loss(problem: Problem) -> Routes:
    """Fixes each existing pipe's heat loss at the catalogue's value, so that a new choice of types keeps it."""
    routes, listed = problem.routes, problem.listed_heat_loss_w_per_m_k(problem.routes.existing_diameter_m)
    return replace(routes, heat_loss_w_per_m_k=np.where(routes.existing, listed, routes.heat_loss_w_per_m_k))


def with_catalogue(problem: Problem, catalogue: Catalogue) -> Problem:
    return replace(problem, catalogue=catalogue, routes=routes_with_listed_loss(problem))


def with_types_named(problem: Problem, sizes: Collection[str]) -> Problem:
    """Where a given design names a type of pipe, removes the other types with that diameter."""
    if not isinstance(problem.catalogue, ChosenTypes):
        return problem
    on_sale = problem.catalogue.on_sale
    is_named = np.isin([*map(_plain, on_sale.ids)], [*map(_plain, sizes)])
    bores_m, count = np.unique(on_sale.diameter_m[is_named], return_counts=True)
    if (count > 1).any():
        mixed = on_sale.ids[is_named & (on_sale.diameter_m == bores_m[count.argmax()])]
        raise InputError(
            f"The design has the sizes {' and '.join(mixed)}, which are two types with the same diameter. Keep one."
        )
    on_sale = on_sale.take(is_named | ~np.isin(on_sale.diameter_m, bores_m))
    return with_catalogue(problem, one_for_each_bore(on_sale))


def _plain(label: str) -> str:
    return "".join(str(label).casefold().split())
