"""What sets one kind of plant apart from another, and the boiler, which a plant is unless its keys say otherwise."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from dhn_pyomo.core.settings import Section

if TYPE_CHECKING:
    from dhn_pyomo.core.problem import Floats
    from dhn_pyomo.plants.plant import Plant

Expr = Any


class PlantKind(Section):
    """A subclass holds the keys of its kind. It states its fuel twice, for the model and for the simulator."""

    key: ClassVar[str]
    """The key of a producer that makes it this kind."""
    label: ClassVar[str]
    electricity_per_fuel: ClassVar[float] = 0.0
    """The kWh that it buys at the hour's electricity price, for each kWh of fuel."""
    gain_label: ClassVar[str] = ""
    """What the report calls its heat over its fuel."""

    def check(self, plant: "Plant") -> None:
        """Raises ValueError if the plant's other keys do not fit this kind."""

    @property
    def electricity_made_per_fuel(self) -> float:
        return 0.0

    def electricity_eur_per_fuel_kwh(self, price_eur_per_kwh: "Floats") -> "Floats":
        """What it pays for electricity at each of these prices, less what it earns."""
        return self.electricity_per_fuel * price_eur_per_kwh

    def fuel_kw(self, plant: "Plant", heat_kw: Expr, supply_c: Expr, outdoor_c: float) -> Expr:
        """The Pyomo form, in one period."""
        raise NotImplementedError

    def fuel_per_heat(self, plant: "Plant", supply_c: "Floats", outdoor_c: "Floats") -> "Floats":
        """The NumPy form, for many periods or hours. At a given supply temperature it is also the linear form."""
        raise NotImplementedError

    def fuel_per_heat_range(self, plant: "Plant", outdoor_c: "Floats") -> "tuple[Floats, Floats] | None":
        """The relaxation: the least and the most at any allowed temperature. Without it, no bound is proven."""
        return None


class Boiler(PlantKind):
    """Fuel is heat / efficiency. Waste heat is a boiler too."""

    key = ""
    label = "boiler or waste heat"

    def fuel_kw(self, plant: "Plant", heat_kw: Expr, supply_c: Expr, outdoor_c: float) -> Expr:
        return heat_kw / plant.efficiency

    def fuel_per_heat(self, plant: "Plant", supply_c: "Floats", outdoor_c: "Floats") -> "Floats":
        return np.full(np.broadcast(supply_c, outdoor_c).shape, 1 / plant.efficiency)

    def fuel_per_heat_range(self, plant: "Plant", outdoor_c: "Floats") -> "tuple[Floats, Floats]":
        fuel = self.fuel_per_heat(plant, np.array(plant.supply_temperature_c), outdoor_c)
        return fuel, fuel


def registered_kinds(base: type[PlantKind] = PlantKind) -> dict[str, type[PlantKind]]:
    """By key: the kinds whose modules were imported."""
    found: dict[str, type[PlantKind]] = {}
    for kind in base.__subclasses__():
        found |= ({kind.key: kind} if kind.key else {}) | registered_kinds(kind)
    return found
