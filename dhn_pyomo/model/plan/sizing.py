"""Finds the sizes of plants and stores from schedules at fixed sizes, by Benders' cuts (1962).

The cost of operation is convex in the sizes, so each schedule gives a plane below it, for every set of plants. A small
MILP holds the plan's investment and these planes. It picks a set, whose sizes are then settled by LPs.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pyomo.core import ConcreteModel, Objective, Var

from dhn_pyomo.core.problem import Bools, Floats, Ints
from dhn_pyomo.model.plan.scheduling import Scheduler, scheduler_for
from dhn_pyomo.model.plan.statement import add_investment
from dhn_pyomo.model.plan.terms import Menu, Plan, Plane, Schedule, Ways
from dhn_pyomo.solvers.added_rows import added_eur, join
from dhn_pyomo.solvers.linear import BRANCHING_ALONE
from dhn_pyomo.solvers.linear_model import LinearModel

_STEP = 0.5
"""Of the way from the best sizes to the planes' lowest point. Full steps zigzag (Ben-Ameur and Neto, 2007)."""
_MOST_GROWTH = 3.0
"""Of a size in one step. Far from the known sizes the planes say little."""
_AMPLE = 300.0
"""Times the usual size: where the menu sets no limit. A plant that fills a store may be far larger than any load."""
_MOST_CUTS = 1500
_MONEY_UNITS = 1e3
"""What the whole cost counts in the MILP, so that the solver's absolute tolerances fit."""
_STEEPEST_ROW = 1e2


class _Cut(NamedTuple):
    row: int
    row_eur: Floats
    """What its dual is multiplied by, for the price of each row's load."""


def finite_most(menu: Menu) -> Floats:
    return np.maximum(np.where(np.isinf(menu.most), _AMPLE * menu.usual + menu.existing, menu.most), menu.least)


def shut_or_open(lp: LinearModel, model: ConcreteModel, menu: Menu, most: Floats) -> None:
    """Holds `built` for each producer that is not on offer, or costs nothing to have."""
    is_offered, is_choice = most > 0, (menu.fixed_eur > 0) | [bool(units) for units in menu.units]
    is_choice |= np.any([is_choice, *(group.members for group in menu.groups)], axis=0)
    built = lp.columns(model.built[name] for name in menu.names[is_offered])
    lp.lower[built[~is_choice[is_offered]]] = 1
    lp.upper[lp.columns(filter(lp.has, (model.built[name] for name in menu.names[~is_offered])))] = 0
    lp.bound(lp.integers, lp.lower[lp.integers], lp.upper[lp.integers])


def on_sale(menu: Menu, sizes: Floats) -> Floats:
    """Without the solver's rounding errors."""
    pairs = zip(np.where(sizes > 1e-9 * menu.usual, sizes, 0.0), menu.units, strict=True)
    return np.array([min((0.0, *units), key=lambda unit: abs(unit - size)) if units else size for size, units in pairs])


class Sizer:
    """`tolerance` is a share of the cost. Without `switches`, minimum loads are ignored, so the plan is optimistic."""

    def __init__(self, ways: Ways, menu: Menu, tolerance: float, must_stop: Callable[[], bool] = bool) -> None:
        self.ways, self.menu, self.tolerance, self.must_stop = ways, menu, tolerance, must_stop
        self.most = finite_most(menu)
        self.scheduler = self._new_scheduler()
        self._cuts: list[_Cut] = []
        self._unit_eur = (
            max(ways.dearest_eur_per_kwh * float(ways.count @ ways.load_kw) + menu.eur(menu.usual), 1.0) / _MONEY_UNITS
        )
        model = ConcreteModel()
        add_investment(model, menu, self.most)
        model.operation = Var()
        self._add_rows(model)
        model.cost = Objective(expr=model.investment_eur / self._unit_eur + model.operation)
        self._lp = lp = LinearModel(model, **BRANCHING_ALONE, mip_rel_gap=0.0, mip_feasibility_tolerance=1e-8)
        self._size, self._operation = lp.columns(model.size.values()), lp.columns([model.operation])
        self._paid = lp.columns(model.paid.values())
        self._is_in_units = np.array([bool(units) for units in menu.units])
        shut_or_open(lp, model, menu, self.most)
        if ways.added is not None and ways.added.on_sizes is not None:
            join(lp, ways.added.on_sizes, self._size, self._unit_eur)

    def _new_scheduler(self) -> Scheduler:
        return scheduler_for(self.ways, self.most > 0)

    def _add_rows(self, model: ConcreteModel) -> None:
        """For a plan of several stages."""

    def cheapest(self, start: Floats) -> Plan:
        """It falls short if the menu leaves no sizes that serve."""
        first = self._schedule(start.clip(self.menu.least, self.most), False)
        return self._search(first, False, np.inf) or self._at_most()

    def cheapest_with(
        self, sizes: Floats, held: Bools, to_beat_eur: float, switches: bool | Bools = True
    ) -> Plan | None:
        """With the minimum loads kept, and the `held` sizes as given. None if that cannot beat the given cost."""
        lp, sizes = self._lp, sizes.clip(self.menu.least, self.most)
        lp.bound(self._size[held], sizes[held], sizes[held])
        try:
            if self._cuts and not self._promises(to_beat_eur):
                return None
            if self._cuts and self.ways.cap_t is None:  # its plane holds at every size, and may rule out the neighbours
                self._schedule(sizes, False)
            rows, cuts = lp.highs.getNumRow(), len(self._cuts)
            try:
                first = self._schedule(sizes, switches, to_beat_eur - self.menu.eur(sizes))
                return self._search(first, switches, to_beat_eur)
            finally:
                lp.keep_rows(rows)
                del self._cuts[cuts:]
        finally:
            lp.bound(self._size, lp.lower[self._size], lp.upper[self._size])

    def at(self, sizes: Floats, switches: bool | Bools = True) -> Plan:
        """These sizes, whatever they miss."""
        found = self.scheduler.schedule(sizes, switches)
        return Plan(
            self.ways,
            found,
            sizes,
            found.eur + self._investment_eur(sizes),
            not self._misses_nothing(found),
            found.cost.by_row,
        )

    def refuse(self, groups: Ints, paid: Bools) -> None:
        """No further plan pays for just these among those groups."""
        self._lp.add_row(self._paid[groups], np.where(paid, -1.0, 1.0), lower=1.0 - paid.sum())

    def _promises(self, to_beat_eur: float) -> bool:
        return self._lp.solve() is not None and self._lowest_eur < to_beat_eur - self._slack_eur(to_beat_eur)

    def _search(self, centre: Schedule, switches: bool | Bools, to_beat_eur: float) -> Plan | None:
        lp, best, settled = self._lp, None, set()
        while best is None or not self.must_stop():
            if (values := lp.solve()) is None or self._lowest_eur >= to_beat_eur - self._slack_eur(to_beat_eur):
                break
            if (key := (choices := values[lp.integers].round()).astype(np.int64).tobytes()) in settled:
                break
            settled.add(key)
            lp.bound(lp.integers, choices, choices)
            try:
                found = self._settled(centre, switches, to_beat_eur)
            finally:
                self._release()
            if found is not None:
                best, centre, to_beat_eur = replace(found, paid=values[self._paid] > 0.5), found.schedule, found.eur
            if len(self._cuts) >= _MOST_CUTS:
                break
        return best

    def _settled(self, centre: Schedule, switches: bool | Bools, to_beat_eur: float) -> Plan | None:
        """The best sizes for the set that is held, if they beat the given cost."""
        lp, best, is_inside, target, is_done = self._lp, None, False, np.full(len(self.most), np.nan), False
        while (values := lp.solve(relaxed=True)) is not None:
            duals, gain_eur, slack_eur = lp.row_duals, to_beat_eur - self._lowest_eur, self._slack_eur(to_beat_eur)
            before, target = target, on_sale(self.menu, values[self._size])
            is_stuck = np.allclose(target, before, rtol=1e-9, atol=0)
            is_over = len(self._cuts) >= _MOST_CUTS or (best is not None and self.must_stop())
            if gain_eur <= slack_eur or is_over or (is_stuck and is_done):
                break
            share = _STEP if is_inside and gain_eur > 4 * slack_eur else 1.0
            growth = ((target - centre.sizes) / np.maximum(centre.sizes, self.menu.usual)).max()
            share = min(share, _MOST_GROWTH / max(growth, 1e-9))
            is_done = is_stuck or share == 1
            between = np.where(
                self._is_in_units | (target == 0), target, centre.sizes + share * (target - centre.sizes)
            )
            sizes = target if is_done else between.clip(self.menu.existing * (between > 0))
            centre_eur = centre.eur + self._investment_eur(centre.sizes) if is_inside else np.inf
            last = self._schedule(sizes, switches, (centre_eur if is_inside else to_beat_eur) - self.menu.eur(sizes))
            if self._misses_nothing(last) and (eur := last.eur + self._investment_eur(last.sizes)) < np.inf:
                if eur < centre_eur:
                    centre, is_inside = last, True
                if eur < to_beat_eur and not last.is_rough:
                    best, to_beat_eur = last, eur
        if best is None:
            return None
        row_eur = sum(
            (duals[cut.row] * cut.row_eur for cut in self._cuts if cut.row < len(duals)), 0 * best.cost.by_row
        )
        return Plan(self.ways, best, best.sizes, to_beat_eur, False, row_eur)

    def _investment_eur(self, sizes: Floats) -> float:
        """Infinite if they break an added row."""
        return self.menu.eur(sizes) + added_eur(self.ways.added and self.ways.added.on_sizes, sizes)

    def _schedule(self, sizes: Floats, switches: bool | Bools, enough_eur: float = np.inf) -> Schedule:
        found, nothing_kwh = self.scheduler.schedule(sizes, switches, enough_eur), self.ways.nothing_kwh
        self._cut(sizes, found.cost, is_cost=True)
        misses = list(found.misses)
        is_costed = found.missed_kwh - sum(plane.value for plane in misses) > nothing_kwh
        if is_costed and (least := self.scheduler.shortfall(sizes, found.is_on)) is not None:
            misses += [least.cost] * bool(least.eur > nothing_kwh / 2)
            if not misses:  # it can be served, if only at a price above that of missing it
                return replace(found, missed_kwh=0.0)
        for plane in misses:
            self._cut(sizes, plane, is_cost=False)
        return found

    def _misses_nothing(self, schedule: Schedule) -> bool:
        return schedule.missed_kwh <= 2 * self.ways.nothing_kwh

    def _cut(self, sizes: Floats, plane: Plane, is_cost: bool) -> None:
        """Where heat is missed, a plane is far steeper than the others. The solver needs rows of a like size."""
        slopes = np.where(self.most > 0, plane.slopes, 0.0)
        unit = self._unit_eur if is_cost else float(self.ways.load_kw.max()) / _MONEY_UNITS
        divisor = max(unit, float(np.abs(slopes * self.menu.usual).max()) / (_STEEPEST_ROW * _MONEY_UNITS))
        values, lower = np.append(-slopes, unit * is_cost) / divisor, float(plane.value - slopes @ sizes) / divisor
        row = self._lp.add_row(np.append(self._size, self._operation), values, lower=lower)
        self._cuts.append(_Cut(row, plane.by_row * self._unit_eur / divisor))

    def _at_most(self) -> Plan:
        sizes = on_sale(self.menu, self.most)
        found = self.scheduler.schedule(sizes)
        least = self.scheduler.shortfall(sizes, None) or found
        missed = max([least.cost, *least.misses], key=lambda plane: plane.value)
        is_open = np.isinf(self.menu.most) & (sizes > 0)
        sizes = np.where(is_open, np.minimum(found.flows.needed_kw.max(axis=0), self.menu.usual), sizes)
        return Plan(self.ways, found, sizes, missed.value, True, missed.by_row)

    def _release(self) -> None:
        lp = self._lp
        lp.bound(lp.integers, lp.lower[lp.integers], lp.upper[lp.integers])

    @property
    def _lowest_eur(self) -> float:
        return self._unit_eur * self._lp.objective

    def _slack_eur(self, eur: float) -> float:
        return self.tolerance * max(abs(eur), 0.01 * self._unit_eur * _MONEY_UNITS) if np.isfinite(eur) else 0.0
