"""The model's constants, as a case sets them. Defaults are those of Table 3 in Wack et al."""

from dataclasses import dataclass
from math import inf
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


@dataclass(frozen=True)
class Usual:
    """The plausible values of a key or column, as in `depth_m: Annotated[float, Usual(0.3, 5)]`.

    A value outside gets a warning with its likely unit. 0 means "none", and is always plausible.
    """

    least: float
    most: float

    def holds(self, value: Any) -> Any:
        """For a number, or for each in an array."""
        return (value == 0) | ((value >= self.least) & (value <= self.most))

    def __str__(self) -> str:
        return f"{self.least:.12g} to {self.most:.12g}"


ANY_VALUE = Usual(-inf, inf)
"""For coordinates, and for keys whose hard bounds say it all."""
ENERGY_PRICE = Usual(0, 1)
SUPPLY_TEMPERATURE = Usual(20, 150)
RETURN_TEMPERATURE = Usual(10, 90)
OUTDOOR_TEMPERATURE = Usual(-70, 57)
BORE = Usual(0.01, 1.6)
Lifetime = Annotated[int | None, Usual(3, 100), Field(ge=1, le=200)]
GrantShare = Annotated[float, Usual(0.01, 0.9), Field(ge=0, lt=1)]
PriceChange = Annotated[float, Usual(-0.1, 0.15), Field(gt=-1, lt=1)]


class Section(BaseModel):
    """A frozen part of a case in which unknown keys are errors."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @classmethod
    def usual(cls, key: str) -> Usual | None:
        field = cls.model_fields.get(key)
        return next((note for note in field.metadata if isinstance(note, Usual)), None) if field else None


class Water(Section):
    """Properties of the water, taken as constant."""

    density_kg_per_m3: Annotated[float, Usual(900, 1100)] = Field(983.0, gt=0)
    """Density."""
    viscosity_pa_s: Annotated[float, Usual(0.0001, 0.01)] = Field(4.67e-4, gt=0)
    """Dynamic viscosity."""
    heat_capacity_j_per_kg_k: Annotated[float, Usual(3000, 4500)] = Field(4185.0, gt=0)
    """Specific heat capacity."""

    @property
    def heat_capacity_kj_per_m3_k(self) -> float:
        """rho cp: times a flow in m³/s and a temperature difference it gives kW."""
        return self.density_kg_per_m3 * self.heat_capacity_j_per_kg_k / 1000


class Pipes(Section):
    """What a route's pair of pipes costs, loses and may carry."""

    trench_cost_eur_per_m: Annotated[float, Usual(20, 10000)] = Field(501.3, ge=0)
    """κ0: the cost of a metre of route, whatever its diameter."""
    diameter_cost_eur_per_m2: Annotated[float, Usual(100, 20000)] = Field(1976.3, gt=0)
    """κ1: the cost of a metre of one pipe for each metre of diameter. A route holds two pipes."""
    upkeep_share_per_year: Annotated[float, Usual(0, 0.1)] = Field(0.0, ge=0, le=1)
    """Yearly upkeep of the new pipes, as a share of their investment."""
    lifetime_years: Lifetime = None
    """After so many years a new pipe is bought again. Without it, never, and nothing is left at the end."""
    grant_share: GrantShare = 0.0
    """The share of the first investment that a grant pays."""
    min_diameter_m: Annotated[float, Usual(0.005, 0.5)] = Field(0.02, ge=0.005)
    """The smallest bore that can be built."""
    max_diameter_m: Annotated[float, BORE] = Field(1.0, gt=0)
    """The largest bore that can be built."""
    catalogue: str | None = None
    """`dn`, `single`, `twin`, or a table of sizes. Without it, sizes are continuous."""
    depth_m: Annotated[float, Usual(0.3, 5)] = Field(1.0, gt=0)
    """Depth of the pipes' axis."""
    jacket_ratio: Annotated[float, Usual(1.1, 6)] = Field(1.87, gt=1)
    """Outer diameter of the insulation over the bore."""
    insulation_conductivity_w_per_m_k: Annotated[float, Usual(0.005, 0.2)] = Field(0.0225, gt=0)
    """Thermal conductivity of the insulation."""
    ground_conductivity_w_per_m_k: Annotated[float, Usual(0.2, 4)] = Field(1.0, gt=0)
    """Thermal conductivity of the ground."""
    soil_temperature_c: Annotated[float | None, Usual(-10, 30)] = Field(None, ge=-30, le=40)
    """The temperature towards which the water cools. Without it, the outdoor temperature."""
    friction: Literal["blasius", "colebrook"] = "blasius"
    """The friction law. Blasius holds for smooth pipes up to Re 1e5."""
    roughness_m: Annotated[float, Usual(1e-6, 0.003)] = Field(1e-4, ge=0, le=0.005)
    """Wall roughness, for Colebrook friction."""
    max_velocity_m_per_s: Annotated[float, Usual(0.3, 10)] = Field(6.0, gt=0)
    """The highest velocity in any pipe. The default is a guard, not a design rule."""
    max_pressure_gradient_pa_per_m: Annotated[float | None, Usual(20, 5000)] = Field(None, gt=0)
    """The steepest pressure loss in one new pipe."""
    pressure_rating_pa: Annotated[float, Usual(200000, 6.4e6)] = Field(1.6e6, gt=0)
    """The gauge pressure that the pipes withstand; checked where nodes have elevations."""

    @model_validator(mode="after")
    def _sizes_fit(self) -> Self:
        if self.max_diameter_m < self.min_diameter_m:
            raise ValueError("max_diameter_m is below min_diameter_m; raise it")
        if self.jacket_ratio * self.max_diameter_m >= 4 * self.depth_m:
            raise ValueError("the widest pipe does not fit in the ground; lower max_diameter_m or raise depth_m")
        return self


class SubstationType(Section):
    """The nominal point of a substation and the radiators behind it."""

    primary_supply_temperature_c: Annotated[float, SUPPLY_TEMPERATURE] = 60.0
    """Network water entering the exchanger at the nominal point."""
    primary_return_temperature_c: Annotated[float, RETURN_TEMPERATURE] = 42.0
    """Network water leaving the exchanger at the nominal point."""
    secondary_supply_temperature_c: Annotated[float, Usual(20, 110)] = 55.0
    """Water to the radiators at peak load."""
    secondary_return_temperature_c: Annotated[float, RETURN_TEMPERATURE] = 40.0
    """Water from the radiators at peak load."""
    room_temperature_c: Annotated[float, Usual(5, 30)] = 20.0
    """The heated rooms."""
    radiator_exponent: Annotated[float, Usual(1, 1.6)] = Field(1.2, ge=1, le=2)
    """n in Q / Q_peak = (LMTD / LMTD_nom)^n."""
    valve_pressure_drop_pa: Annotated[float, Usual(2000, 300000)] = Field(5e4, gt=0)
    """The drop over the open control valve at nominal flow."""

    @model_validator(mode="after")
    def _heat_flows_downhill(self) -> Self:
        for warm, cool in (
            ("primary_supply", "primary_return"),
            ("primary_supply", "secondary_supply"),
            ("primary_return", "secondary_return"),
            ("secondary_supply", "secondary_return"),
            ("secondary_return", "room"),
        ):
            if getattr(self, f"{warm}_temperature_c") <= getattr(self, f"{cool}_temperature_c"):
                raise ValueError(f"{warm}_temperature_c must be above {cool}_temperature_c")
        return self


class Substations(SubstationType):
    """The substation of every consumer that has no type of its own, and the rules and costs of all."""

    types: dict[str, SubstationType] = {}
    """Other substations, by zone name or consumer id. Keys left out are taken from this section."""
    min_supply_temperature_c: Annotated[float | None, SUPPLY_TEMPERATURE] = Field(None, gt=0)
    """The coolest water that may reach a house. A bypass keeps remote and idle houses this warm."""
    min_differential_pressure_pa: Annotated[float, Usual(10000, 300000)] = Field(0.0, ge=0)
    """The least difference between supply and return at each house, also while it draws nothing."""
    fixed_cost_eur: Annotated[float, Usual(100, 500000)] = Field(0.0, ge=0)
    """Investment in each substation."""
    capacity_cost_eur_per_kw: Annotated[float, Usual(5, 5000)] = Field(0.0, ge=0)
    """Investment in a substation for each kW of its peak."""
    lifetime_years: Lifetime = None
    """After so many years a substation is bought again. Without it, never, and nothing is left at the end."""
    grant_share: GrantShare = 0.0
    """The share of the first investment that a grant pays."""
    simultaneity: Annotated[float | None, Usual(0.2, 1)] = Field(None, gt=0, le=1)
    """s in the rule s + (1 - s) / n for the peak of n houses together; 0.62 is usual."""


class Pumps(Section):
    """The circulation pumps, one at each producer."""

    max_differential_pressure_pa: Annotated[float, Usual(30000, 4e6)] = Field(1e6, gt=0)
    """The largest difference between supply and return at any node."""
    plant_pressure_drop_pa: Annotated[float, Usual(10000, 500000)] = Field(0.0, ge=0)
    """What the water loses inside each plant, at any flow. The pump lifts it on top of the network's pressure."""
    efficiency: Annotated[float, Usual(0.2, 1)] = Field(0.81, gt=0, le=1)
    """Hydraulic power over electric power."""
    electricity_price_eur_per_kwh: Annotated[float, ENERGY_PRICE] = Field(0.1, ge=0)
    """The price of electricity, for pumps and heat pumps."""
    capacity_cost_eur_per_kw: Annotated[float, Usual(5, 5000)] = Field(0.0, ge=0)
    """Investment for each kW of a pump's largest electric power."""
    static_pressure_pa: Annotated[float | None, Usual(30000, 4e6)] = Field(None, gt=0)
    """Gauge pressure midway between supply and return at the first built producer. Without it, the lowest safe one."""


class PriceChanges(Section):
    """By how much each price changes in a year, as a fraction."""

    investment: PriceChange = 0.0
    """Of all that is bought after year 0."""
    fuel: PriceChange = 0.0
    """Of each producer's `heat_cost_eur_per_kwh`."""
    electricity: PriceChange = 0.0
    """Of electricity, bought or sold."""
    co2: PriceChange = 0.0
    """Of the price of CO₂."""
    upkeep: PriceChange = 0.0
    """Of maintenance, upkeep and variable costs."""
    tariff: PriceChange = 0.0
    """Of all parts of the tariff."""
    individual_heating: Annotated[float | None, Usual(-0.1, 0.15)] = Field(None, gt=-1, lt=1)
    """Of individual heating, and so of `alternative_cost_eur_per_kwh`. Without it, that of fuel."""

    @property
    def of_individual_heating(self) -> float:
        return self.fuel if self.individual_heating is None else self.individual_heating


class Tariff(Section):
    """What the consumers pay the operator."""

    heat_price_eur_per_kwh: Annotated[float, ENERGY_PRICE] = Field(0.0, ge=0)
    """For the heat delivered."""
    capacity_price_eur_per_kw_year: Annotated[float, Usual(1, 500)] = Field(0.0, ge=0)
    """For each kW of a consumer's peak, in each year."""
    connection_fee_eur: Annotated[float, Usual(100, 200000)] = Field(0.0, ge=0)
    """For each building, in the year of its connection."""


class IndividualHeating(Section):
    """How the buildings would be heated without the network."""

    cost_eur_per_kwh: Annotated[float | None, ENERGY_PRICE] = Field(None, ge=0)
    """The full cost of that heat, for consumers without an `alternative_cost_eur_per_kwh`."""
    co2_kg_per_kwh: Annotated[float | None, Usual(0, 1.5)] = Field(None, ge=0)
    """Its emissions, for each kWh of heat."""


class Economics(Section):
    """How yearly costs count against investments."""

    lifetime_years: Annotated[int, Usual(5, 100)] = Field(30, ge=1, le=200)
    """The years of operation that count."""
    interest_rate: Annotated[float, Usual(0.001, 0.2)] = Field(0.05, ge=0, lt=1)
    """The discount rate, as a fraction."""
    co2_price_eur_per_t: Annotated[float, Usual(1, 2000)] = Field(0.0, ge=0)
    """The price of the producers' emissions."""
    co2_cap_t_per_year: Annotated[float | None, Usual(0, 2e6)] = Field(None, ge=0)
    """A limit on the producers' emissions."""
    price_change_per_year: PriceChanges = PriceChanges.model_construct()
    """Yearly changes of the prices."""
    tariff: Tariff | None = None
    """Adds the [business case](economics.md#the-business-case). It changes no design."""
    individual_heating: IndividualHeating = IndividualHeating.model_construct()
    """Sets the network beside individual heating. It changes no design."""


class SolverChoice(Section):
    """Which solver runs, and how."""

    name: str | None = None
    """A solver of `solvers.yml`. Without it, the formulation's first that is installed."""
    file: str | None = None
    """Your own `solvers.yml`, laid over the built-in one."""
    options: dict[str, Any] = {}
    """Options for the solver, laid over those of `solvers.yml`."""
