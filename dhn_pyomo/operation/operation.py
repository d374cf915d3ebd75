"""How a design ran, hour by hour."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from dhn_pyomo.core.design import Controls
from dhn_pyomo.core.problem import Bools, Floats, Ints, Year


@dataclass(frozen=True, eq=False)
class Operation:
    """For H hours and P producers. Places are positions in the problem, and -1 where there is none.

    A house whose water is too cold draws a hundred nominal flows, as in `Simulator`. So in an hour with a shortfall,
    the flows, pressures and pumping mean nothing.
    """

    heat_kw: Floats
    """(H, P), as are the next four."""
    flow_m3_per_s: Floats
    supply_c: Floats
    return_c: Floats
    pump_kw: Floats
    """Electric."""
    max_pressure_pa: Floats
    """(H,), as are all down to `converged`: the largest differential pressure."""
    max_pressure_node: Ints
    flow_ratio: Floats
    """The largest ratio of a route's flow to the most that it may carry."""
    flow_ratio_route: Ints
    shortfall_k: Floats
    """The most by which a house's water is too cold; infinite if no plant reaches a house that needs heat."""
    shortfall_consumer: Ints
    coldest_house_c: Floats
    """Among the houses that draw water; infinite if none does."""
    plant_excess: Floats
    """The largest share by which a plant passes a hard limit; 1 if one runs that is off, and 0 without an offer."""
    plant_excess_producer: Ints
    converged: Bools
    """Where False, no steady state was found, and the hour's figures are not to be trusted."""
    largest_route_flow_m3_per_s: Floats
    """Of each route, over all the hours that were run."""
    year: Year
    consumer_flows: Callable[[Year, Floats, Floats], Floats]
    """Finds again what the consumers draw in a year of one hour; a town's would be too much to keep."""

    def __len__(self) -> int:
        return len(self.converged)

    def take(self, hours: Ints) -> "Operation":
        whole = ("largest_route_flow_m3_per_s", "year", "consumer_flows")
        hourly = {field.name: getattr(self, field.name)[hours] for field in fields(self) if field.name not in whole}
        return replace(self, year=self.year.take(hours), **hourly)

    def controls(self, hour: int) -> Controls:
        """With which `Simulator` reproduces this hour."""
        flow, supply_c = self.flow_m3_per_s[hour], self.supply_c[hour]
        drawn = self.consumer_flows(self.year.take(np.array([hour])), flow, supply_c)
        return Controls(flow, supply_c, np.zeros(len(flow)), drawn)
