"""The keys of a plant."""

from typing import Self

from pydantic import Field, model_validator

from dhn_pyomo.core.settings import Section


class HeatPump(Section):
    """Makes a producer a heat pump: COP = carnot_efficiency · T_supply / (T_supply - T_source), in kelvin."""

    source_temperature_c: float | None = None
    """The temperature of the heat source. Without it, the outdoor air."""
    carnot_efficiency: float = Field(0.5, gt=0, le=1)
    """The real COP over the ideal one."""


class Plant(Section):
    """What a producer can do and what it costs, wherever it stands."""

    name: str = Field(min_length=1)
    """A name of its own."""
    supply_temperature_c: float = Field(gt=0, le=200)
    """The temperature of the water it feeds; the highest, if `min_supply_temperature_c` is set."""
    min_supply_temperature_c: float | None = Field(None, gt=0)
    """Frees the supply temperature, in each period, down to this."""
    heat_cost_eur_per_kwh: float = Field(0.0, ge=0)
    """The price of fuel. A heat pump pays the electricity price on top."""
    efficiency: float = Field(1.0, gt=0)
    """Heat over fuel."""
    heat_pump: HeatPump | None = None
    """Makes this producer a heat pump."""
    co2_kg_per_kwh: float = Field(0.0, ge=0)
    """Emissions for each kWh of fuel, or of a heat pump's electricity."""
    capacity_cost_eur_per_kw: float = Field(0.0, ge=0)
    """Investment for each kW of heat beyond `existing_capacity_kw`."""
    fixed_cost_eur: float = Field(0.0, ge=0)
    """Investment if it is built at all."""
    maintenance_eur_per_year: float = Field(0.0, ge=0)
    """Yearly cost if it is built."""
    existing_capacity_kw: float = Field(0.0, ge=0)
    """Capacity that stands already and costs nothing."""
    max_capacity_kw: float | None = Field(None, gt=0)
    """A limit on its heat or, with a reference return temperature, on its flow."""
    reference_return_temperature_c: float | None = None
    """Turns `max_capacity_kw` into the flow that gives this heat at this return temperature."""
    unavailable_in: tuple[str, ...] = ()
    """Names of the periods in which it cannot run."""

    def site_cost_eur(self, present_value_factor: float) -> float:
        """What it costs to have this plant at all. One that stands already has paid its fixed cost."""
        fixed_eur = 0.0 if self.existing_capacity_kw else self.fixed_cost_eur
        return fixed_eur + present_value_factor * self.maintenance_eur_per_year

    @model_validator(mode="after")
    def _temperatures_fit(self) -> Self:
        lowest_c = self.min_supply_temperature_c or self.supply_temperature_c
        if lowest_c > self.supply_temperature_c:
            raise ValueError("min_supply_temperature_c must not be above supply_temperature_c")
        if self.reference_return_temperature_c is not None:
            if self.max_capacity_kw is None:
                raise ValueError("reference_return_temperature_c needs max_capacity_kw; add it or remove this key")
            if self.reference_return_temperature_c >= self.supply_temperature_c:
                raise ValueError("reference_return_temperature_c must be below supply_temperature_c")
        if self.heat_pump and (self.heat_pump.source_temperature_c or 0.0) >= lowest_c:
            raise ValueError("heat_pump.source_temperature_c must be below the supply temperature")
        return self
