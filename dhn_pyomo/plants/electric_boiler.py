"""Electric boilers: heat is electricity times the efficiency, at any temperature."""

from typing import TYPE_CHECKING

import numpy as np

from dhn_pyomo.plants.kind import Expr, PlantKind

if TYPE_CHECKING:
    from dhn_pyomo.core.problem import Floats
    from dhn_pyomo.plants.plant import Plant


class ElectricBoiler(PlantKind):
    """Makes a producer an electric boiler: it buys heat / `efficiency` at the electricity price. Write `{}`."""

    key = "electric_boiler"
    label = "electric boiler"
    electricity_per_fuel = 1.0

    def check(self, plant: "Plant") -> None:
        if plant.efficiency > 1:
            raise ValueError("an electric boiler's efficiency cannot be above 1; for a COP, use heat_pump")

    def fuel_kw(self, plant: "Plant", heat_kw: Expr, supply_c: Expr, outdoor_c: float) -> Expr:
        return heat_kw / plant.efficiency

    def fuel_per_heat(self, plant: "Plant", supply_c: "Floats", outdoor_c: "Floats") -> "Floats":
        return np.full_like(outdoor_c, 1 / plant.efficiency)

    def fuel_per_heat_range(self, plant: "Plant", outdoor_c: "Floats") -> "tuple[Floats, Floats]":
        fuel = np.full_like(outdoor_c, 1 / plant.efficiency)
        return fuel, fuel
