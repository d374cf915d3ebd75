"""The schedule of several stores: the plan's own rows as one LP, solved again from its last basis for each size."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from pyomo.core import ConcreteModel, Objective, Var
from scipy import sparse

from dhn_pyomo.core.problem import Bools, Floats
from dhn_pyomo.core.pulse import pulse
from dhn_pyomo.core.records import Block, Expr
from dhn_pyomo.model.plan.statement import add_min_loads, add_operation
from dhn_pyomo.model.plan.terms import Flows, Plane, Schedule, Ways
from dhn_pyomo.solvers.linear import SolverError, solve_linear
from dhn_pyomo.solvers.linear_model import LinearModel

_LARGEST_COST = 1e4
"""Costs are scaled down to this. With larger ones, HiGHS is slower, and may end in a numerical error."""
_LARGEST_PLANT = 100
"""Times the highest load."""


class SeveralStores:
    def __init__(self, ways: Ways, allowed: Bools) -> None:
        pulse("the plan")
        self._ways, self._own = ways, (own := ways.only(allowed))
        self._is_used = allowed[ways.pairs].all(axis=1)
        model = ConcreteModel()
        investment_eur = self._add_sizes(model, len(allowed))
        add_operation(model, own, size := list(model.size.values()))
        add_min_loads(model, own, size, np.full(len(size), _LARGEST_PLANT * ways.load_kw.max()))
        self._unit_eur = max(own.unserved_eur_per_kwh * ways.load_kw.max() / _LARGEST_COST, 1.0)
        # The last term gives every size a column.
        model.cost = Objective(expr=(model.operation_eur + investment_eur) / self._unit_eur + 1e-30 * sum(size))
        # Devex pricing: after a change of sizes, the exact weights of the default take longer than the solve.
        self._lp = lp = LinearModel(model, simplex_dual_edge_weight_strategy=1)
        names = "size", "share", "unserved", "charge_kw", "content_kwh", "dumped_kw", "is_on", "lacking_kw"
        self._columns = {name: lp.columns(model.component(name).values()) for name in names}
        self._rows = {name: lp.rows(model.component(name).values()) for name in ("load_is_served", "store_balance")}
        self._cap_row = lp.rows([] if ways.cap_t is None else [model.co2_cap])
        self._step, self._point = np.array(list(model.share), dtype=np.int64).reshape(-1, 2).T

    def _add_sizes(self, model: Block, count: int) -> Expr:
        """Returns what they cost."""
        model.size = Var(range(count), bounds=(0, 0))
        return 0.0

    def _rounded(self, relaxed: Schedule) -> Bools:
        """When each plant with a minimum load runs."""
        ways = self._ways
        output_kw, least_kw = relaxed.flows.output_kw(ways.pairs), relaxed.sizes * ways.min_load
        is_on = np.column_stack([_on_and_off(*own) for own in zip(output_kw.T, least_kw, strict=True)])
        if ways.run_steps is not None:
            for begin, end in np.array(list(pairwise(ways.steps.first_of_chain)))[ways.steps.is_cycle]:
                for plant in np.flatnonzero(ways.run_steps * (least_kw > 0) > 1):
                    own = output_kw[begin:end, plant], least_kw[plant], ways.run_steps[plant]
                    is_on[begin:end, plant] = _in_runs(*own)
        return is_on

    def schedule(self, sizes: Floats, switches: bool | Bools = False, enough_eur: float = np.inf) -> Schedule:
        ways, lp, columns = self._ways, self._lp, self._columns
        is_on = switches if isinstance(switches, np.ndarray) else None
        if switches is True and (sizes * ways.min_load).any():
            is_on = self._rounded(self.schedule(sizes))
        pulse("the plan")
        lp.bound(columns["size"], sizes, sizes)
        lp.bound(columns["is_on"], *((0, 1) if is_on is None else [is_on[:, ways.min_load > 0].ravel()] * 2))
        if (values := lp.solve(relaxed=True)) is None:
            raise SolverError("HiGHS found no schedule, although leaving heat unserved is always allowed.")
        self._values = values
        return self._found(sizes, is_on, values)

    def rolled(self, sizes: Floats, is_on: Bools | None, guide: Ways, known: int, stride: int) -> Schedule:
        """The guide's schedule, improved one window after the other. Each ends with the contents that the guide has."""
        ways, lp, columns = self._ways, self._lp, self._columns
        row, count, own = ways.steps.row, ways.count.clip(min=1), guide.only(sizes > 0)
        cost = np.array(lp.highs.getLp().col_cost_)
        lp.price(columns["share"], (own.points.eur / count[own.points.row])[self._point] / self._unit_eur)
        lp.price(
            columns["charge_kw"], (own.charge_eur / count[:, None] + own.wear_eur_per_kwh)[row].ravel() / self._unit_eur
        )
        if (is_on is not None and self.schedule(sizes, True).missed_kwh > ways.nothing_kwh) or is_on is None:
            self.schedule(sizes, False if is_on is None else is_on)
        model, values, step = lp.highs.getLp(), self._values, np.full(len(cost), -1)
        for name in ("unserved", "charge_kw", "content_kwh", "dumped_kw", "lacking_kw"):
            step[columns[name].reshape(len(row), -1)] = np.arange(len(row))[:, None]
        step[columns["share"]], stored = self._step, model.a_matrix_
        matrix = sparse.csc_array((stored.value_, stored.index_, stored.start_), (model.num_row_, model.num_col_))
        activity, year = matrix @ values, ways.steps.first_of_chain[1]
        bounds, limits = np.array([model.col_lower_, model.col_upper_]), np.array([model.row_lower_, model.row_upper_])
        for begin in range(0, year, stride):
            pulse("the plan")
            part = matrix[:, free := np.flatnonzero((step >= begin) & (step < min(begin + known, year)))]
            part = part[rows := np.unique(part.indices)]
            room = limits[:, rows] - (activity[rows] - part @ values[free])
            if (found := solve_linear(cost[free], part.tocsr(), tuple(room), tuple(bounds[:, free]))) is not None:
                activity[rows] += part @ (found.values - values[free])
                values[free] = found.values
        if is_on is not None:
            is_on = is_on.copy()
            is_on[:, ways.min_load > 0] = values[columns["is_on"]].reshape(len(row), -1) > 0.5
        schedule = self._found(sizes, is_on, values)
        return replace(schedule, cost=schedule.cost._replace(value=self._unit_eur * float(cost @ values)))

    def _found(self, sizes: Floats, is_on: Bools | None, values: Floats) -> Schedule:
        ways, lp, columns = self._ways, self._lp, self._columns
        values, duals = values.clip(min=0), self._unit_eur * lp.row_duals
        slopes = self._unit_eur * np.array(lp.highs.getSolution().col_dual)[columns["size"]]
        row, points, count = ways.steps.row, self._own.points, ways.count.clip(min=1)
        of = {name: values[own].reshape(len(row), -1) for name, own in columns.items() if name not in ("size", "share")}
        mix = sparse.csr_array((values[columns["share"]], (self._step, self._point)), (len(row), len(points.row)))
        charge_kw = np.zeros((len(row), len(ways.pairs)))
        charge_kw[:, self._is_used] = of["charge_kw"]
        charged_kw = charge_kw @ np.eye(len(sizes))[ways.pairs[:, 0]]
        flows = Flows(
            mix @ points.heat_kw,
            mix @ points.needed_kw + charged_kw / ways.kw_per_size[row].clip(min=1e-9),
            charge_kw,
            of["content_kwh"],
            -duals[self._rows["store_balance"]].reshape(len(row), -1),
            of["unserved"][:, 0] * ways.load_kw[row] + of["dumped_kw"].sum(axis=1) + of["lacking_kw"].sum(axis=1),
        )
        fed_t = (mix @ (points.co2_t / count[points.row])).sum()
        return Schedule(
            sizes,
            Plane(
                self._unit_eur * lp.objective,
                slopes,
                np.bincount(row, duals[self._rows["load_is_served"]], len(count)).astype(float),
            ),
            (),
            float(fed_t + ((ways.charge_co2_t / count[:, None])[row] * charge_kw).sum()),
            max(-float(duals[self._cap_row].sum()), 0.0),
            float(flows.missed_kw.sum()),
            is_on,
            lambda: flows,
        )

    def shortfall(self, sizes: Floats, is_on: Bools | None) -> Schedule | None:
        return None


def _on_and_off(output_kw: Floats, least_kw: float) -> Bools:
    """Rounds the steps below the minimum load to on or off, and carries the error on, so that the energy stays."""
    is_on, owed_kwh = (output_kw >= least_kw * (1 - 1e-6)) & (output_kw > 0), 0.0
    for step in np.flatnonzero(~is_on & (output_kw > 1e-6 * least_kw)).tolist():
        owed_kwh += output_kw[step]
        if owed_kwh > 0:
            is_on[step], owed_kwh = True, owed_kwh - least_kw
    # A plant that never passes its minimum load cannot give less in another hour, but it can give more.
    if is_on.sum() > 1 and is_on.sum() * least_kw > output_kw.sum():
        is_on[np.flatnonzero(is_on)[-1]] = False
    return is_on


def _in_runs(output_kw: Floats, least_kw: float, run_steps: int) -> Bools:
    """Likewise, for a plant that must stay on once it has started. No run passes the last step."""
    is_on, owed_kwh, due = np.zeros(len(output_kw), dtype=bool), 0.0, 0
    for step, kw in enumerate(output_kw.tolist()):
        owed_kwh, was_on = owed_kwh + kw * (kw < least_kw), step > 0 and is_on[step - 1]
        is_wanted = kw >= least_kw * (1 - 1e-6) or owed_kwh > 1e-6 * least_kw
        if is_wanted and not was_on:
            is_on[max(len(is_on) - run_steps, 0) : step], due = True, run_steps
        if is_wanted or due > 0:
            is_on[step], owed_kwh = True, owed_kwh - least_kw * (kw < least_kw)
        due -= 1
    return is_on
