"""Keeps a yearly limit by a price on what it limits: a tonne of CO₂, or a kWh of a carrier."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dhn_pyomo.core.plants.starts import shortest_run_h
from dhn_pyomo.core.problem import Floats
from dhn_pyomo.model.plan.terms import Flows, Plane, Schedule, Ways

_TOLERANCE = 2e-5
"""Of the cost of operation: when a price counts as found."""
_JUST_PAST, _MOST_LOOKS = 0.01, 4
_GROSS = 1e-3
"""Of the cost of operation: a blend that is so far below the top is always looked beyond."""

Mix = Callable[[Schedule, Schedule, float], Schedule]


class _Tried(NamedTuple):
    price: float
    excess: float
    schedule: Schedule


def blended(dirty: Schedule, clean: Schedule, share: float) -> Schedule:
    """With this share of the clean one, which just keeps the limit. A mean of two planes lies below the cost too."""

    def mean(first: Any, second: Any) -> Any:
        return first + share * (second - first)

    names = "co2_t", "co2_eur_per_t", "missed_kwh", "ration_eur_per_kwh"
    means = {name: mean(getattr(dirty, name), getattr(clean, name)) for name in names}
    cost = Plane(*map(mean, dirty.cost, clean.cost))
    return replace(clean, **means, cost=cost, find_flows=lambda: Flows(*map(mean, dirty.flows, clean.flows)))


def under_limit(
    at_price: Callable[[float], Schedule],
    amount: Callable[[Schedule], float],
    limit: float,
    price: float,
    most: float,
    mix: Mix = blended,
    looks_beyond: bool = False,
    enough_eur: float = np.inf,
) -> Schedule:
    """The dual is concave in the price. From this one, its tangents on both sides of the limit close in on its top.

    One side may reach the top while the other is far. With `looks_beyond`, a price just past the top then replaces it.
    Any price gives a plane below the cost, so the search ends early once it has shown a cost of `enough_eur`.
    """

    def tried(price: float) -> _Tried:
        found = at_price(price)
        cost = found.cost._replace(value=found.eur - price * limit)
        return _Tried(price, amount(found) - limit, replace(found, cost=cost))

    ends: dict[bool, _Tried] = {}
    factor, looks = 1.1, 0
    while True:
        last = tried(price)
        ends[is_above := last.excess > 0] = last
        if price == (most if is_above else 0.0) and len(ends) < 2:
            return last.schedule
        if last.schedule.eur > enough_eur:
            return replace(last.schedule, is_rough=True)
        if len(ends) == 2:
            break
        price = min(max(price * factor, 1e-3 * most), most) if is_above else price / factor * (factor < 2)
        factor **= 3
    while True:
        dirty, clean = ends[True], ends[False]
        rise, fall, dirty_eur, clean_eur = dirty.excess, -clean.excess, dirty.schedule.eur, clean.schedule.eur
        price = (clean_eur - dirty_eur + rise * dirty.price + fall * clean.price) / (rise + fall)
        top_eur = dirty_eur + rise * (price - dirty.price)
        if top_eur - max(dirty_eur, clean_eur) <= _TOLERANCE * abs(top_eur) or not dirty.price < price < clean.price:
            share = rise / (rise + fall)
            allowed = _TOLERANCE if looks_beyond else _GROSS if looks < _MOST_LOOKS else np.inf
            if top_eur - dirty_eur - share * (clean_eur - dirty_eur) <= allowed * max(abs(top_eur), 1e-9):
                return mix(dirty.schedule, clean.schedule, share)
            near, far = (dirty, clean) if dirty_eur > clean_eur else (clean, dirty)
            price, looks_beyond, looks = near.price + _JUST_PAST * (far.price - near.price), False, looks + 1
        if (last := tried(price)).schedule.eur > enough_eur:
            return replace(last.schedule, is_rough=True)
        ends[last.excess > 0] = last


def under_rations(
    ways: Ways,
    at_prices: Callable[[Floats], Schedule],
    start: Floats | float,
    splices: bool = False,
    enough_eur: float = np.inf,
) -> Schedule:
    """Each carrier's price is found within that of the one before.

    A blend of two ways of switching keeps no minimum load. With `splices`, its `is_on` is one that can keep the limit.
    """
    if (rations := ways.rations) is None:
        return at_prices(np.zeros(0))
    last = start + np.zeros(len(rations.most_kwh))

    def within(prices: tuple[float, ...]) -> Schedule:
        if (at := len(prices)) == len(last):
            return replace(at_prices(np.array(prices)), ration_eur_per_kwh=np.array(prices))

        def mix(dirty: Schedule, clean: Schedule, share: float) -> Schedule:
            found = blended(dirty, clean, share)
            return _spliced(ways, at, found, dirty, clean) if splices and found.is_on is not None else found

        found = under_limit(
            lambda price: within((*prices, price)),
            lambda found: float(ways.rationed_kwh(found.flows)[:, at].sum()),
            rations.most_kwh[at],
            float(last[at]),
            rations.excess_eur_per_kwh,
            mix,
            looks_beyond=True,
            enough_eur=enough_eur + float(rations.most_kwh[:at] @ prices),
        )
        last[at] = np.broadcast_to(found.ration_eur_per_kwh, last.shape)[at]
        return found

    return within(())


def _spliced(ways: Ways, carrier: int, blend: Schedule, dirty: Schedule, clean: Schedule) -> Schedule:
    """Switched as the dirty one is for as long as the limit allows, and then as the clean one is."""
    assert dirty.is_on is not None and clean.is_on is not None
    dirty_kwh, clean_kwh, blend_kwh = (ways.rationed_kwh(own.flows)[:, carrier] for own in (dirty, clean, blend))
    year, least_steps = ways.steps.first_of_chain[1], 1 if ways.run_steps is None else ways.run_steps
    fits = np.append(0, (dirty_kwh - clean_kwh)[:year].cumsum()) <= (blend_kwh - clean_kwh).sum()
    for seam in np.flatnonzero(fits)[::-1]:
        is_on = np.vstack([dirty.is_on[:seam], clean.is_on[seam:]])
        if (shortest_run_h(np.pad(is_on[:year], ((1, 0), (0, 0)))) >= least_steps).all():
            return replace(blend, is_on=is_on)
    return blend
