"""The whole plan as one integer programme, for added rows that the fast solvers cannot hold."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from dhn_pyomo.core.problem import Bools, Floats, Ints
from dhn_pyomo.core.pulse import pulse
from dhn_pyomo.core.records import Block, Expr
from dhn_pyomo.model.plan.several_stores import SeveralStores
from dhn_pyomo.model.plan.sizing import Sizer, finite_most, on_sale, shut_or_open
from dhn_pyomo.model.plan.statement import add_investment
from dhn_pyomo.model.plan.terms import Menu, Plan, Schedule, Ways
from dhn_pyomo.solvers.added_rows import added_eur, join
from dhn_pyomo.solvers.linear import SolverError, Status

_MOST_NODES = 200
"""A limit on work rather than on time, so that the answer is the same on every machine."""
_FEW_STEPS = 600
"""With more, the hours of running are rounded before they are branched on."""


def sizer_for(ways: Ways, menu: Menu, tolerance: float, must_stop: Callable[[], bool] = bool) -> Sizer:
    is_whole = ways.added is not None and ways.added.on_steps is not None
    return (WholeSizer if is_whole else Sizer)(ways, menu, tolerance, must_stop)


class WholeSizer(Sizer):
    def __init__(self, ways: Ways, menu: Menu, tolerance: float, must_stop: Callable[[], bool] = bool) -> None:
        self.ways, self.menu, self.tolerance, self.must_stop = ways, menu, tolerance, must_stop
        self.most = finite_most(menu)
        self.scheduler = self._whole = _Whole(ways, menu, self.most, tolerance)
        self._lp, self._paid = self._whole._lp, self._whole.paid

    def cheapest(self, start: Floats) -> Plan:
        found = self._plan(self._whole.sized(self.menu.least, self.most, False))
        if found is not None and not found.falls_short:
            return found
        nearest = found or self.at(np.minimum(self.menu.usual, self.most), False)
        row_eur = nearest.row_eur / self.ways.unserved_eur_per_kwh
        return replace(nearest, eur=nearest.schedule.missed_kwh, falls_short=True, row_eur=row_eur)

    def cheapest_with(
        self, sizes: Floats, held: Bools, to_beat_eur: float, switches: bool | Bools = True
    ) -> Plan | None:
        sizes = sizes.clip(self.menu.least, self.most)
        least, most = np.where(held, sizes, self.menu.least), np.where(held, sizes, self.most)
        found = self._plan(self._whole.sized(least, most, switches))
        return found if found is not None and not found.falls_short and found.eur < to_beat_eur else None

    def _plan(self, found: Schedule | None) -> Plan | None:
        if found is None:
            return None
        eur, paid = found.eur + self._investment_eur(found.sizes), self._whole._values[self._paid] > 0.5
        return Plan(self.ways, found, found.sizes, eur, not self._misses_nothing(found), found.cost.by_row, paid)


class _Whole(SeveralStores):
    def __init__(self, ways: Ways, menu: Menu, most: Floats, tolerance: float) -> None:
        self._menu, self._most = menu, most
        super().__init__(ways, most > 0)
        lp, columns, added = self._lp, self._columns, ways.added
        assert added is not None and added.on_steps is not None
        shut_or_open(lp, self._model, menu, most)
        self.paid = lp.columns(self._model.paid.values())
        given = np.concatenate([columns["share"], columns["charge_kw"], columns["size"]])
        outputs = sparse.block_diag([self._outputs(), sparse.eye_array(len(most))], format="csr")
        self._slack = join(lp, added.on_steps.through(outputs), given, self._unit_eur, ways.unserved_eur_per_kwh / 2)
        first_row = lp.highs.getNumRow()
        if added.on_sizes is not None:
            join(lp, added.on_sizes, columns["size"], self._unit_eur)
        self._size_rows = np.arange(first_row, max(lp.highs.getNumRow() - 1, first_row), dtype=np.int32)
        self._size_limits = np.array(lp.highs.getLp().row_upper_)[self._size_rows]
        self._misses = np.concatenate([self._slack, *(columns[n] for n in ("unserved", "dumped_kw", "lacking_kw"))])
        self._choices = np.setdiff1d(lp.integers, columns["is_on"])
        for name, setting in (("mip_rel_gap", 4 * tolerance), ("mip_max_nodes", _MOST_NODES)):
            lp.highs.setOptionValue(name, setting)
        del self._model

    def _add_sizes(self, model: Block, count: int) -> Expr:
        add_investment(model, self._menu, self._most)
        self._model = model
        return model.investment_eur

    def _outputs(self) -> sparse.csr_array:
        """Each step's output of each producer, from the shares and the charging."""
        count, steps, chargers = len(self._most), len(self._ways.steps), self._own.pairs[:, 0]
        fed = sparse.coo_array(self._own.points.heat_kw[self._point])
        at: Ints = (count * np.arange(steps)[:, None] + chargers).ravel()
        return sparse.hstack(
            [
                sparse.csr_array(
                    (fed.data, (count * self._step[fed.row] + fed.col, fed.row)), (steps * count, fed.shape[0])
                ),
                sparse.csr_array((np.ones(len(at)), (at, np.arange(len(at)))), (steps * count, len(at))),
            ]
        )

    def schedule(self, sizes: Floats, switches: bool | Bools = False, enough_eur: float = np.inf) -> Schedule:
        """The rows on the sizes alone do not count."""
        for row in self._size_rows.tolist():
            self._lp.highs.changeRowBounds(row, -np.inf, np.inf)
        found = self.sized(sizes, sizes, switches)
        for row, limit in zip(self._size_rows.tolist(), self._size_limits.tolist(), strict=True):
            self._lp.highs.changeRowBounds(row, -np.inf, limit)
        if found is None:
            raise SolverError("HiGHS found no schedule for the added constraints.")
        return found

    def shortfall(self, sizes: Floats, is_on: Bools | None) -> Schedule | None:
        """A broken row counts like missed heat."""
        lp, ways, cost = self._lp, self._ways, np.array(self._lp.highs.getLp().col_cost_)
        missing, every = np.zeros(len(cost)), np.arange(len(cost))
        missing[self._misses], missing[self._columns["unserved"]] = 1.0, ways.load_kw[ways.steps.row]
        lp.price(every, missing / self._unit_eur)
        try:
            return self._solved(sizes, sizes, is_on)
        finally:
            lp.price(every, cost)

    def sized(self, least: Floats, most: Floats, switches: bool | Bools) -> Schedule | None:
        ways = self._ways
        if switches is not True or not (most * ways.min_load).any():
            return self._solved(least, most, switches if isinstance(switches, np.ndarray) else None)
        if len(ways.steps) > _FEW_STEPS and (relaxed := self._solved(least, most, None)) is not None:
            found = self._solved(least, most, self._rounded(relaxed))
            if found is not None and found.missed_kwh <= relaxed.missed_kwh + ways.nothing_kwh:
                return found
        return self._solved(least, most, None, branches=True)

    def _solved(self, least: Floats, most: Floats, is_on: Bools | None, branches: bool = False) -> Schedule | None:
        """To miss heat or to break a row has a high price. If that is paid, it is tried without."""
        ways, lp, switches = self._ways, self._lp, self._columns["is_on"]
        lp.bound(self._columns["size"], least, most)
        lp.bound(switches, *((0, 1) if is_on is None else [is_on[:, ways.min_load > 0].ravel()] * 2))
        lp.make_integer(switches, branches)
        found = self._optimum(is_on, branches)
        if found is not None and found.missed_kwh > ways.nothing_kwh and (least < most).any():
            lp.bound(self._misses, 0, 0)
            values, found = self._values, self._optimum(is_on, branches) or found
            self._values = values if found.missed_kwh > ways.nothing_kwh else self._values
            lp.bound(self._misses, 0, np.inf)
        return found

    def _optimum(self, is_on: Bools | None, branches: bool) -> Schedule | None:
        """The prices are those of the LP with the integers held."""
        pulse("the plan")
        ways, lp, switches = self._ways, self._lp, self._columns["is_on"]
        whole = np.append(self._choices, switches) if branches else self._choices
        values = lp.solve(relaxed=True)
        is_split = values is not None and np.abs(values[whole] - values[whole].round()).max(initial=0) > 1e-9
        if is_split and (values := lp.solve(False, Status.kSolutionLimit)) is not None:
            lp.bound(whole, values[whole].round(), values[whole].round())
            values = lp.solve(relaxed=True)
        found = None
        if values is not None:
            if branches:
                is_on = np.zeros((len(ways.steps), len(self._most)), dtype=bool)
                is_on[:, ways.min_load > 0] = values[switches].reshape(len(is_on), -1) > 0.5
            self._values, sizes = values, on_sale(self._menu, values[self._columns["size"]])
            found = self._with_operation_alone(self._found(sizes, is_on, values), values)
        lp.bound(whole, lp.lower[whole], lp.upper[whole])
        return found

    def _with_operation_alone(self, found: Schedule, values: Floats) -> Schedule:
        assert self._ways.added is not None
        built_eur = self._menu.eur(found.sizes) + added_eur(self._ways.added.on_sizes, found.sizes)
        eur = found.eur - (built_eur if np.isfinite(built_eur) else self._menu.eur(found.sizes))
        missed_kwh = found.missed_kwh + float(values[self._slack].clip(min=0).sum())
        return replace(found, cost=found.cost._replace(value=eur), missed_kwh=missed_kwh)
