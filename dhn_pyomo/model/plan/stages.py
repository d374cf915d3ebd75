"""Buys plants and stores over the years. Each year that is planned gives cuts on its own sizes, to one master.

The master's sizes are those of *lots*: capacity that is bought in one year, and stands up to another.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from pyomo.core import ConcreteModel, Constraint, ConstraintList, Objective, UnitInterval, Var, quicksum
from scipy import sparse

from dhn_pyomo.core.problem import Bools, Floats, Ints
from dhn_pyomo.model.plan.min_loads import with_min_loads
from dhn_pyomo.model.plan.scheduling import Scheduler, scheduler_for
from dhn_pyomo.model.plan.sizing import Sizer
from dhn_pyomo.model.plan.statement import add_investment
from dhn_pyomo.model.plan.terms import Menu, Plan, Plane, Schedule, Ways
from dhn_pyomo.model.plan.whole import WholeSizer
from dhn_pyomo.solvers.added_rows import added_eur, join
from dhn_pyomo.solvers.linear_model import LinearModel

_WHOLE_TOLERANCE = 1e-4
_LATER_AND_SMALLER = 1e-7
"""Of the cost of the usual sizes. It decides among lots that cost the same."""


@dataclass(frozen=True, eq=False)
class Lots:
    menu: Menu
    """By lot. Capacity that exists is a lot on sale in that one size, at no price."""
    producer: Ints
    is_existing: Bools
    serves: Bools
    """(stages, lots)."""
    least: Floats
    most: Floats
    """(stages, producers): the limits on what stands."""

    def standing(self, stage: int) -> Floats:
        """(producers, lots): times the lots' sizes, it gives those of the stage."""
        return 1.0 * (self.serves[stage] & (self.producer == np.arange(self.most.shape[1])[:, None]))

    def only(self, allowed: Bools) -> "Lots":
        return replace(self, menu=self.menu.only(allowed))

    def covering(self, needed: Floats) -> Floats | None:
        """The cheapest lots that give each stage these sizes, if any do."""
        menu, model = self.menu, ConcreteModel()
        add_investment(model, menu, menu.most)
        replace(self, least=np.maximum(self.least, np.minimum(needed, self.most))).add_rows(model)
        weights = (self.serves.sum(axis=0) / menu.usual * np.where(self.is_existing, 0.1, 1)).tolist()
        ties = quicksum(weight * size for weight, size in zip(weights, model.size.values(), strict=True))
        model.cost = Objective(
            expr=1e3 * (model.investment_eur / (menu.eur(menu.usual) + 1) + _LATER_AND_SMALLER * ties)
        )
        lp = LinearModel(
            model, mip_rel_gap=0.0, mip_abs_gap=1e-7, mip_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-10
        )
        if (values := lp.solve()) is None:
            return None
        sizes = values[lp.columns(model.size.values())]
        pairs = zip(np.where(sizes > 1e-7 * menu.usual, sizes, 0.0), menu.units, strict=True)
        return np.array(
            [min((0.0, *units), key=lambda own: abs(own - size)) if units else size for size, units in pairs]
        )

    def add_rows(self, model: ConcreteModel) -> None:
        """After `add_investment`."""
        menu, size, built = self.menu, list(model.size.values()), list(model.built.values())
        in_units, is_offered = np.array([bool(units) for units in menu.units]), menu.most > 0
        for lot in np.flatnonzero(~in_units & (menu.fixed_eur == 0)):  # only its groups need a choice
            built[lot].domain = UnitInterval
        model.lots = rows = ConstraintList()

        def total(variables: list, lots: Bools) -> Constraint:
            return quicksum(variables[lot] for lot in np.flatnonzero(lots & is_offered)) + 0 * size[0]

        for producer in range(self.most.shape[1]):
            own = self.producer == producer
            old, new = own & self.is_existing, own & ~self.is_existing
            for stage, serves in enumerate(self.serves):
                least, most = float(self.least[stage, producer]), float(self.most[stage, producer])
                if least or (most < np.inf and (own & serves & is_offered).any()):
                    rows.add((least, total(size, own & serves), most if most < np.inf else None))
                if np.count_nonzero(new & in_units & serves & is_offered) > 1:
                    rows.add(total(built, new & serves) <= 1)
            if (old & is_offered).any():
                rows.add(total(built, old) <= 1)
            for lot in np.flatnonzero(new & is_offered) if old.any() else ():  # it extends what exists
                rows.add(built[lot] - total(built, old & self.serves[self.serves[:, lot]].all(axis=0)) <= 0)


class PlannedYear(NamedTuple):
    stage: int
    ways: Ways
    allowed: Bools
    """The producers that may run in it."""


@dataclass(frozen=True, eq=False)
class _OfAll(Schedule):
    years: tuple[Schedule, ...] = ()


def year_scheduler(ways: Ways, most: Floats) -> Scheduler:
    """For the operation alone, at sizes up to these."""
    if ways.added is None or ways.added.on_steps is None:
        return scheduler_for(ways, most > 0)
    none, count = np.zeros(len(most)), len(most)
    free = Menu(np.arange(count).astype(object), none, none, none, none, most, most + 1, ((),) * count)
    return WholeSizer(replace(ways, added=ways.added._replace(on_sizes=None)), free, _WHOLE_TOLERANCE).scheduler


class _ByLot:
    """A year's scheduler, for the sizes of the lots. Its rows stand among those of all years."""

    def __init__(self, ways: Ways, standing: Floats, most: Floats, rows_around: tuple[int, int]) -> None:
        self.standing, self._rows_around = standing, rows_around
        self._scheduler, self._known = year_scheduler(ways, standing @ most), dict[tuple, Schedule]()

    def schedule(self, sizes: Floats, switches: bool | Bools = False, enough_eur: float = np.inf) -> Schedule:
        known = self._known.get(key := ((own := self.standing @ sizes).tobytes(), bool(switches)))
        if known is None or (known.is_rough and known.eur <= enough_eur):
            self._known = {key: self._scheduler.schedule(own, switches, enough_eur)}
        return self._by_lot(self._known[key], sizes)

    def shortfall(self, sizes: Floats, is_on: Bools | None) -> Schedule | None:
        found = self._scheduler.shortfall(self.standing @ sizes, is_on)
        return found and self._by_lot(found, sizes)

    def _by_lot(self, found: Schedule, sizes: Floats) -> Schedule:
        def by_lot(plane: Plane) -> Plane:
            return Plane(plane.value, plane.slopes @ self.standing, np.pad(plane.by_row, self._rows_around))

        return replace(found, sizes=sizes, cost=by_lot(found.cost), misses=tuple(map(by_lot, found.misses)))


class StageSizer(Sizer):
    def __init__(
        self, years: Sequence[PlannedYear], lots: Lots, tolerance: float, must_stop: Callable[[], bool]
    ) -> None:
        self._years, self._lots = years, lots
        largest = max((year.ways for year in years), key=lambda ways: ways.dearest_eur_per_kwh * ways.load_kw.max())
        charges = (lots.producer[:, None, None] == largest.pairs[:, 0]) & (
            lots.producer[:, None] == largest.pairs[:, 1]
        )
        pairs = np.argwhere(charges.any(axis=2))
        by_lot = replace(largest, min_load=largest.min_load[lots.producer], pairs=pairs, added=None)
        super().__init__(by_lot, lots.menu, tolerance, must_stop)
        self._ends = np.cumsum([0, *(len(year.ways.load_kw) for year in years)]).tolist()
        self._standing = [lots.standing(year.stage) * year.allowed[:, None] for year in years]
        self._added = [
            year.ways.added.on_sizes.through(sparse.csr_array(lots.standing(year.stage)))
            for year in years
            if year.ways.added is not None and year.ways.added.on_sizes is not None
        ]
        for rows in self._added:
            join(self._lp, rows, self._size, self._unit_eur)
        self._each = [copy(self) for _ in years]  # they share the master and its cuts
        for at, (own, year) in enumerate(zip(self._each, years, strict=True)):
            around = self._ends[at], self._ends[-1] - self._ends[at + 1]
            own.ways, own.scheduler = year.ways, _ByLot(year.ways, self._standing[at], self.most, around)
            own._operation = self._lp.columns([self._of_year[at]])

    def _new_scheduler(self) -> Scheduler:
        return self

    def _investment_eur(self, sizes: Floats) -> float:
        return self.menu.eur(sizes) + sum(added_eur(rows, sizes) for rows in self._added)

    def _add_rows(self, model: ConcreteModel) -> None:
        self._lots.add_rows(model)
        model.of_year = self._of_year = Var(range(len(self._years)))
        model.all_years = Constraint(expr=quicksum(model.of_year.values()) - model.operation <= 0)

    def schedule(self, sizes: Floats, switches: bool | Bools = False, enough_eur: float = np.inf) -> Schedule:
        return self._joined(sizes, [own.scheduler.schedule(sizes, switches) for own in self._each])

    def shortfall(self, sizes: Floats, is_on: Bools | None) -> None:
        return None

    def _schedule(self, sizes: Floats, switches: bool | Bools, enough_eur: float = np.inf) -> Schedule:
        """Each year at its last prices first. They may show already that these sizes cost too much."""
        if enough_eur == np.inf:
            return self._joined(sizes, [Sizer._schedule(own, sizes, switches) for own in self._each])
        least_eur = [own.scheduler.schedule(sizes, switches, -np.inf).eur for own in self._each]
        found = []
        for at, own in enumerate(self._each):
            found.append(Sizer._schedule(own, sizes, switches, enough_eur - sum(least_eur) + least_eur[at]))
            least_eur[at] = found[-1].eur
        return self._joined(sizes, found)

    def _joined(self, sizes: Floats, found: list[Schedule]) -> Schedule:
        missed = max(own.missed_kwh / year.ways.nothing_kwh for own, year in zip(found, self._years, strict=True))
        cost = Plane(*(np.sum(parts, axis=0) for parts in zip(*(own.cost for own in found), strict=True)))
        missed_kwh = missed * self.ways.nothing_kwh
        is_rough = any(own.is_rough for own in found)
        return _OfAll(sizes, cost, (), 0.0, 0.0, missed_kwh, None, found[-1].find_flows, 0.0, is_rough, tuple(found))

    def _at_most(self) -> Plan:
        """Each stage gets the most that it could have by itself."""
        return replace(self.at(self.most, False), falls_short=True)

    def each_year(self, plan: Plan) -> list[Plan]:
        """Their `eur` is that of the operation alone."""
        assert isinstance(plan.schedule, _OfAll)
        plans = []
        for at, (year, found) in enumerate(zip(self._years, plan.schedule.years, strict=True)):
            sizes, row_eur = self._standing[at] @ plan.sizes, plan.row_eur[self._ends[at] : self._ends[at + 1]]
            falls_short = found.missed_kwh > 2 * year.ways.nothing_kwh
            plans.append(Plan(year.ways, replace(found, sizes=sizes), sizes, found.eur, falls_short, row_eur))
        return plans


def cheapest_lots(
    years: Sequence[PlannedYear],
    lots: Lots,
    start: Floats,
    tolerance: float,
    must_stop: Callable[[], bool],
    switches: bool,
) -> tuple[Plan, list[Plan]]:
    """The plan by lot, and that of each year. With `switches`, minimum loads are kept."""
    sizer = StageSizer(years, lots, tolerance, must_stop)
    plan = sizer.cheapest(start)
    if plan.falls_short:
        return plan, sizer.each_year(plan)
    if (trimmed := lots.covering(_used(years, lots, plan.sizes, sizer.each_year(plan)))) is not None:
        found = sizer.at(trimmed, False)
        is_as_good = not found.falls_short and found.eur <= plan.eur + tolerance * abs(plan.eur)
        plan = replace(found, row_eur=plan.row_eur) if is_as_good else plan
    has_min_load, is_store = sizer.ways.min_load > 0, years[0].ways.is_store[lots.producer]
    if switches and plan.sizes[has_min_load].any():
        # Only the lots in use are scanned, and of a store that is not in use, the one that stands longest.
        longest = np.argmax(lots.serves.sum(axis=0) * is_store * (lots.menu.most > 0))
        is_kept = (plan.sizes > 0) | ~(has_min_load | is_store) | lots.is_existing
        is_kept[longest] |= not plan.sizes[is_store].any()
        sizer = StageSizer(years, lots.only(is_kept), tolerance, must_stop)
        plan = with_min_loads(sizer, plan)
    return plan, sizer.each_year(plan)


def _used(years: Sequence[PlannedYear], lots: Lots, by_lot: Floats, plans: list[Plan]) -> Floats:
    """(stages, producers). A store that is used keeps its size."""
    used = np.zeros(lots.most.shape)
    for year, plan in zip(years, plans, strict=True):
        highest = plan.schedule.flows.needed_kw.max(axis=0)
        own = np.where(year.ways.is_store, plan.sizes, np.minimum(plan.sizes, highest))
        is_wanted = year.ways.added is not None and year.ways.added.may_want_more
        own = np.where(is_wanted, lots.standing(year.stage) @ by_lot, own * (highest > 1e-7 * year.ways.load_kw.max()))
        used[year.stage] = np.maximum(used[year.stage], own)
    return used
