"""The cheapest operation at given sizes: by the recursion for up to one store, and by the plan's own LP for several."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Protocol

import numpy as np

from dhn_pyomo.core.problem import Bools, Floats, Ints
from dhn_pyomo.core.pulse import pulse
from dhn_pyomo.model.plan import curves as corner
from dhn_pyomo.model.plan.curves import RowData, curves
from dhn_pyomo.model.plan.pricing import under_limit, under_rations
from dhn_pyomo.model.plan.recursion import Chain, locate, run_chain, switch_plants
from dhn_pyomo.model.plan.switching import Starts, best_modes
from dhn_pyomo.model.plan.terms import Flows, Plane, Schedule, Ways
from dhn_pyomo.model.plan.worth import Curves, ending_with, worths_before

_ALL_MODES_UP_TO = 4
"""With more plants that have a minimum load, only some ways of switching them are tried."""
CLOSING_SHARE = 0.1
"""Of the price of missed heat: that of a year that does not end as it began. It can then begin otherwise."""
_CLEANER = 1.2
_PIECES, _WIDTH = 16, 3
"""Of the search for hours of running, while sizes are sought."""


class Scheduler(Protocol):
    def schedule(self, sizes: Floats, switches: bool | Bools = False, enough_eur: float = np.inf) -> Schedule:
        """`switches` keeps the minimum loads: by switching the plants on and off, or as an `is_on` says.

        One that costs more than `enough_eur` may be rough.
        """

    def shortfall(self, sizes: Floats, is_on: Bools | None) -> Schedule | None:
        """The schedule that misses least, with a kWh missed as its only cost. None if that would take too long."""


def scheduler_for(ways: Ways, allowed: Bools) -> Scheduler:
    if np.count_nonzero(ways.is_store & allowed) > 1:
        from dhn_pyomo.model.plan.several_stores import SeveralStores

        return SeveralStores(ways, allowed)
    return Recursion(ways, allowed) if ways.rations is None else _Rationed(ways, allowed)


class _Rationed:
    def __init__(self, ways: Ways, allowed: Bools) -> None:
        self._ways, self._allowed, self._last_eur_per_t = replace(ways, points=ways.only(allowed).points), allowed, 0.0
        self._last_eur_per_kwh: Floats | float = 0.0
        self.shortfall = Recursion(ways, allowed).shortfall

    def schedule(self, sizes: Floats, switches: bool | Bools = False, enough_eur: float = np.inf) -> Schedule:
        def at_prices(eur_per_kwh: Floats) -> Schedule:
            assert self._ways.rations is not None
            recursion = Recursion(self._ways.priced(eur_per_kwh), self._allowed, self._last_eur_per_t)
            found = recursion.schedule(sizes, switches, enough_eur + float(self._ways.rations.most_kwh @ eur_per_kwh))
            self._last_eur_per_t = found.co2_eur_per_t
            return found

        found = under_rations(self._ways, at_prices, self._last_eur_per_kwh, enough_eur=enough_eur)
        self._last_eur_per_kwh = found.ration_eur_per_kwh
        return found


class Recursion:
    def __init__(self, ways: Ways, allowed: Bools, first_eur_per_t: float = 0.0) -> None:
        self._ways, self._allowed, self._last_eur_per_t = ways, allowed, first_eur_per_t
        own, stores = ways.only(allowed), np.flatnonzero(ways.is_store & allowed)
        points, count, self._store = own.points, ways.count.clip(min=1), int(stores[0]) if len(stores) else -1
        self._data = RowData(
            np.searchsorted(points.row, np.arange(len(count) + 1)),
            np.ascontiguousarray(points.heat_kw),
            np.ascontiguousarray(points.needed_kw),
            points.eur / count[points.row],
            points.co2_t / count[points.row],
            np.ascontiguousarray(ways.load_kw),
            np.ascontiguousarray(ways.limit_kw),
            np.ascontiguousarray(ways.kw_per_size),
            np.ascontiguousarray(own.pairs[:, 0]),
            np.ascontiguousarray(own.charge_eur / count[:, None] + ways.wear_eur_per_kwh),
            np.ascontiguousarray(own.charge_co2_t / count[:, None]),
            self._store,
            ways.unserved_eur_per_kwh,
            np.zeros(0) if ways.grids is None else ways.grids.most_kw,
            np.zeros((0, 0, 0)) if ways.grids is None else np.ascontiguousarray(ways.grids.per_kw),
        )
        ends = ways.steps.first_of_chain
        self._chains = [(slice(*ends[at : at + 2]), bool(is_cycle)) for at, is_cycle in enumerate(ways.steps.is_cycle)]
        self._kept = np.ascontiguousarray(ways.steps.kept[:, self._store - len(allowed)]) if len(stores) else np.ones(0)

    def schedule(self, sizes: Floats, switches: bool | Bools | None = False, enough_eur: float = np.inf) -> Schedule:
        pulse("the plan")
        is_on = switches if isinstance(switches, np.ndarray) else None
        if switches is True and (sizes * self._ways.min_load).any():
            if (
                self._store < 0 and self._ways.start_eur is None
            ):  # the steps do not depend on each other, so each takes its best mode at any price
                return self._under_cap(lambda eur_per_t: self._switched(sizes, eur_per_t), enough_eur)
            if self._ways.cap_t is None:
                return self._switched(sizes, 0.0)
            return self._switched_under_cap(sizes, enough_eur)
        return self._under_cap(lambda eur_per_t: self._at(self._data, sizes, eur_per_t, is_on), enough_eur)

    def shortfall(self, sizes: Floats, is_on: Bools | None) -> Schedule:
        return self._at(self._without_costs, sizes, 0.0, is_on)

    @cached_property
    def _without_costs(self) -> RowData:
        return self._data._replace(eur=0 * self._data.eur, charge_eur=0 * self._data.charge_eur, missed_eur_per_kwh=1.0)

    def _under_cap(self, at_price: Callable[[float], Schedule], enough_eur: float = np.inf) -> Schedule:
        cap_t, most = self._ways.cap_t, self._ways.excess_eur_per_t
        if cap_t is None:
            return at_price(0.0)
        found = under_limit(
            at_price, lambda found: found.co2_t, cap_t, self._last_eur_per_t, most, enough_eur=enough_eur
        )
        self._last_eur_per_t = found.co2_eur_per_t
        return found

    def _switched_under_cap(self, sizes: Floats, enough_eur: float) -> Schedule:
        """The hours of running are chosen at one price of CO₂, and at a higher one if they cannot keep the cap."""
        first, most = self._last_eur_per_t or self.schedule(sizes).co2_eur_per_t, self._ways.excess_eur_per_t
        for eur_per_t in np.unique(np.minimum([first, _CLEANER * max(first, 1e-3 * most), most], most)).tolist():
            found = self.schedule(sizes, self._switched(sizes, eur_per_t).is_on, enough_eur)
            if found.is_rough or found.co2_eur_per_t < most:
                break
        return found

    def _curves(self, data: RowData, sizes: Floats, eur_per_t: float, modes: Bools | None) -> tuple[Ints, Floats]:
        """Those of all rows for each mode in turn. Without modes, the minimum loads are ignored."""
        limits, least_kw = np.where(self._allowed, sizes, np.inf), sizes * self._ways.min_load
        if modes is None:
            return curves(data, limits, 0 * least_kw, eur_per_t)
        parts = [
            curves(data, np.where(is_on | (least_kw == 0), limits, 0), least_kw * is_on, eur_per_t) for is_on in modes
        ]
        offsets = np.cumsum([0, *(len(corners) for _, corners in parts)])
        first = np.concatenate([[0], *(own[1:] + offset for (own, _), offset in zip(parts, offsets, strict=False))])
        return first, np.vstack([corners for _, corners in parts])

    def _at(self, data: RowData, sizes: Floats, eur_per_t: float, is_on: Bools | None) -> Schedule:
        modes, mode = modes_in_use(is_on, len(self._ways.steps))
        curve = self._ways.steps.row + mode * len(data.load_kw)
        return self._along(data, sizes, eur_per_t, is_on, curve, *self._curves(data, sizes, eur_per_t, modes))

    def _switched(self, sizes: Floats, eur_per_t: float) -> Schedule:
        data, row, modes = self._data, self._ways.steps.row, possible_modes(sizes * self._ways.min_load)
        rows, (first, corners) = len(data.load_kw), self._curves(data, sizes, eur_per_t, modes)
        if self._store < 0:
            mode = (corners[:, corner.COST] + eur_per_t * corners[:, corner.CO2]).reshape(-1, rows).argmin(axis=0)[row]
        else:
            size_kwh, mode = sizes[self._store], np.zeros(len(row), dtype=np.int64)
            guide = self._chain(data, size_kwh, row, *(relaxed := self._curves(data, sizes, eur_per_t, None)))
            for steps, is_cycle in self._chains:
                own = Chain(*(column[steps] for column in guide))
                given = rows, first, corners, size_kwh, 2 * data.missed_eur_per_kwh, eur_per_t, own
                held_kwh = own.content_kwh[-1] if is_cycle else size_kwh
                mode[steps] = switch_plants(row[steps], self._kept[steps], held_kwh, *given)
        if self._ways.start_eur is not None:
            size_kwh, kept, starts = self._size_kwh(sizes), self._kept_share, self._starts(sizes, modes, _WIDTH)
            curves = Curves.joined([(first, corners), *([relaxed] if self._store >= 0 else [])], eur_per_t)
            for steps in (steps for steps, is_cycle in self._chains if is_cycle):
                held_kwh = float(guide.content_kwh[steps.stop - 1].clip(0, size_kwh)) if self._store >= 0 else 0.0
                last = ending_with(held_kwh, size_kwh, CLOSING_SHARE * data.missed_eur_per_kwh, _PIECES)
                unswitched = row[steps] + (len(first) - 1) * (self._store >= 0)
                worths = worths_before(last, unswitched, kept[steps], curves, size_kwh)
                state = size_kwh, held_kwh, np.zeros(len(sizes), dtype=np.int64), int(steps.stop - steps.start)
                mode[steps] = best_modes(starts, row[steps], kept[steps], curves, worths, *state)
        return self._along(data, sizes, eur_per_t, modes[mode], row + mode * rows, first, corners)

    def _starts(self, sizes: Floats, modes: Bools | None, width: int) -> Starts:
        ways, count = self._ways, len(sizes)
        assert modes is not None
        start_eur = np.zeros(count) if ways.start_eur is None else ways.start_eur
        run_steps = np.ones(count, dtype=np.int64) if ways.run_steps is None else ways.run_steps
        run_steps = np.where(modes.any(axis=0), run_steps, 1)
        return Starts(modes, len(ways.load_kw), start_eur, run_steps, self._data.missed_eur_per_kwh, width)

    def _size_kwh(self, sizes: Floats) -> float:
        return float(sizes[self._store]) if self._store >= 0 else 0.0

    @property
    def _kept_share(self) -> Floats:
        return self._kept if self._store >= 0 else np.ones(len(self._ways.steps))

    def _chain(self, data: RowData, size_kwh: float, curve: Ints, first: Ints, corners: Floats) -> Chain:
        chain = Chain(*np.zeros((4, len(curve))))
        for steps, is_cycle in self._chains if self._store >= 0 else ():
            own, top_eur = Chain(*(column[steps] for column in chain)), 2 * data.missed_eur_per_kwh
            run_chain(curve[steps], self._kept[steps], is_cycle, first, corners, size_kwh, top_eur, own)
        return chain

    def _along(
        self,
        data: RowData,
        sizes: Floats,
        eur_per_t: float,
        is_on: Bools | None,
        curve: Ints,
        first: Ints,
        corners: Floats,
        chain: Chain | None = None,
    ) -> Schedule:
        """The cost is the dual's, so its plane lies below the cost at all sizes, whatever the recursion's rounding."""
        ways, count = self._ways, len(sizes)
        chain = chain or self._chain(data, sizes[self._store], curve, first, corners)
        worth, (priced, below, part) = chain.worth_eur_per_kwh, locate(curve, first, corners, chain)
        above, top = np.minimum(below + 1, len(corners) - 1), ways.steps.first_of_chain[:-1]
        used = (np.bincount(below, 1 - part, len(corners)) + np.bincount(above, part, len(corners))) @ corners
        step_eur = (
            corners[priced, corner.COST]
            + eur_per_t * corners[priced, corner.CO2]
            - worth * corners[priced, corner.INFLOW]
        )
        room_eur = self._worth_of_room_eur(worth)
        chain_eur = np.add.reduceat(step_eur, top) - room_eur * sizes[self._store]

        def block(number: int) -> slice:
            return slice(corner.FIRST_BLOCK + number * count, corner.FIRST_BLOCK + (number + 1) * count)

        def plane(chains: Bools, unit: float) -> Plane:
            steps = np.repeat(chains, np.diff(ways.steps.first_of_chain))
            at, price = priced[steps], worth[steps]
            at_price, rises = (np.bincount(at, weight, len(corners)) @ corners for weight in (None, price))
            slopes = at_price[block(corner.SIZE_DUAL)] + rises[block(corner.SIZE_DUAL_RISE)]
            slopes[self._store] -= room_eur @ chains
            load_eur = corners[at, corner.LOAD_DUAL] + price * corners[at, corner.LOAD_DUAL_RISE]
            by_row = np.bincount(ways.steps.row[steps], load_eur, len(ways.load_kw))
            return Plane(float(chain_eur @ chains) / unit, slopes / unit, by_row / unit)

        def mixed(columns: slice | int) -> Floats:
            own, between = np.ascontiguousarray(corners[:, columns]), np.flatnonzero(part)
            found = own.take(below, axis=0)
            found[between] += ((own[above[between]] - found[between]).T * part[between]).T
            return found

        def flows() -> Flows:
            heat_kw, needed_kw, charge_kw = (mixed(block(own)) for own in (corner.HEAT, corner.NEEDED, corner.CHARGE))
            is_own = np.flatnonzero(ways.is_store) == self._store
            charge_kw = charge_kw[:, ways.pairs[:, 0]] * (ways.pairs[:, 1] == self._store)
            content_kwh = chain.content_kwh.clip(0, sizes[self._store])
            # A cycle that did not settle does not close.
            missed_kw = mixed(corner.MISSED) + np.abs(chain.missed_kw) + np.abs(chain.content_kwh - content_kwh)
            return Flows(
                heat_kw, needed_kw, charge_kw, np.outer(content_kwh, is_own), np.outer(worth, is_own), missed_kw
            )

        is_cycle, unit = ways.steps.is_cycle, data.missed_eur_per_kwh
        cost = plane(is_cycle, 1.0)
        is_missed = ~is_cycle & (chain_eur > unit * ways.nothing_kwh / len(top))
        return Schedule(
            sizes,
            cost._replace(value=cost.value + ways.starts_eur(is_on) * (data is self._data)),
            tuple(plane(np.arange(len(top)) == own, unit) for own in np.flatnonzero(is_missed)),
            float(used[corner.CO2]),
            eur_per_t,
            float(used[corner.MISSED] + np.abs(chain.missed_kw).sum()),
            is_on,
            flows,
        )

    def _worth_of_room_eur(self, worth: Floats) -> Floats:
        """What one more kWh of store would save in each chain: each rise in the price of stored heat."""
        ends, is_cycle = self._ways.steps.first_of_chain, self._ways.steps.is_cycle
        if self._store < 0:
            return np.zeros(len(is_cycle))
        carried = self._kept * worth
        following = np.append(carried[1:], 0.0)
        following[ends[1:] - 1] = carried[ends[:-1]] * is_cycle
        return np.add.reduceat((following - worth).clip(min=0), ends[:-1]) + ~is_cycle * carried[ends[:-1]].clip(min=0)


def modes_in_use(is_on: Bools | None, steps: int, modes: Bools | None = None) -> tuple[Bools | None, Ints]:
    """The modes, unless they are given, and that of each step."""
    if is_on is None:
        return None, np.zeros(steps, dtype=np.int64)
    if modes is not None:
        return modes, (is_on[:, None] == modes).all(axis=2).argmax(axis=1)
    _, first_use, mode = np.unique(is_on @ 2.0 ** np.arange(is_on.shape[1]), return_index=True, return_inverse=True)
    return is_on[first_use], mode


def possible_modes(least_kw: Floats) -> Bools:
    """(modes, producers): which plants are on. Of many, each alone, and more and more from the least or the largest."""
    plants = np.flatnonzero(least_kw)[np.argsort(least_kw[least_kw > 0], kind="stable")]
    if len(plants) <= _ALL_MODES_UP_TO:
        patterns = np.array(list(product((False, True), repeat=len(plants))))
    else:
        rising = np.tri(len(plants) + 1, len(plants), -1, dtype=bool)
        patterns = np.unique(np.vstack([rising, ~rising, np.eye(len(plants), dtype=bool)]), axis=0)
    modes = np.zeros((len(patterns), len(least_kw)), dtype=bool)
    modes[:, plants] = patterns
    return modes
