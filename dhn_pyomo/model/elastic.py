"""Turns a model's limits into penalties, so that an infeasible layout shows which of them it must break."""

from typing import Any

from pyomo.core import ConstraintList, NonNegativeReals, Objective, VarList, quicksum, value

from dhn_pyomo.model.records import Block, District, Expr

_KELVINS_PER_UNIT = 5.0
"""This much too cold weighs as much as twice a limit. Cheaper warmth would stand in for pressure."""


def make_elastic(model: Block) -> None:
    """Each limit may be exceeded by a share of itself. The sum of the shares is minimised, and then the cost."""
    district: District = model.district
    elastic = _Elastic(model)
    for period in model.period.values():
        elastic.stretch_bounds(period.differential_pressure_pa.values())
        elastic.stretch_bounds(period.velocity_m_per_s.values())
        elastic.stretch_rows(period.gradient_limit.values())
        for name in period.heat_limit:
            elastic.stretch_bounds([period.producer_flow_m3_per_s[name]])
            elastic.stretch_rows([period.heat_limit[name]])
            if model.capacity_kw[name].fixed:
                elastic.ease([period.capacity_limit[name]], -model.capacity_kw[name].value)
        for row in [*period.heat_exchange.values(), *period.hot_water_limit.values()]:
            elastic.ease([row], _KELVINS_PER_UNIT)
    if model.component("co2_cap") is not None:
        elastic.ease([model.co2_cap], -max(model.co2_cap.ub, 1.0))
    model.cost_eur.deactivate()
    cost_share = model.cost_eur.expr / max(abs(value(model.cost_eur)), 1.0)
    model.excess_total = Objective(
        expr=(len(district.routes) + 10) * (quicksum(model.excess.values()) + 0.02 * cost_share)
    )


class _Elastic:
    def __init__(self, model: Block) -> None:
        self.model = model
        model.excess = VarList(within=NonNegativeReals, initialize=0.0)
        model.stretched = ConstraintList()

    def ease(self, rows: list[Any], unit: float) -> None:
        excess = self.model.excess.add()
        for row in rows:
            lower, body, upper = row.to_bounded_expression()
            excess.value = max(excess.value, (value(lower if unit > 0 else upper) - value(body)) / unit)
            row.set_value((body + unit * excess, upper) if row.equality else (lower, body + unit * excess, upper))

    def stretch_bounds(self, variables: Any) -> None:
        limits = []
        for variable in variables:
            if not variable.fixed:
                lower, upper = variable.bounds
                limits += [(variable, bound) for bound in (lower, upper) if bound]
                variable.bounds = (None if lower else lower), (None if upper else upper)
        self._stretch(limits)

    def stretch_rows(self, rows: Any) -> None:
        limits = []
        for row in rows:
            row.deactivate()
            limits += [(row.body, row.ub)] if row.has_ub() else []
            limits += [(row.body, row.lb)] if row.has_ub() and row.lb == -row.ub else []
        self._stretch(limits)

    def _stretch(self, limits: list[tuple[Expr, float]]) -> None:
        if limits:
            excess = self.model.excess.add()
            excess.value = max(0.0, *(value(quantity) / limit - 1 for quantity, limit in limits))
            for quantity, limit in limits:
                self.model.stretched.add(quantity / limit - excess <= 1)
