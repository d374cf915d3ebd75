"""The design problem as plain arrays: what every formulation, the simulator and the search work on.

Nodes, routes, consumers and producers are addressed by position; ids are for users.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import block_diag

from dhn_pyomo.core.boosters import Booster
from dhn_pyomo.core.plants.carrier import Carrier
from dhn_pyomo.core.plants.grids import Grids
from dhn_pyomo.core.plants.kind import Surroundings
from dhn_pyomo.core.plants.plant import Plant
from dhn_pyomo.core.plants.site import Site
from dhn_pyomo.core.plants.store import Store
from dhn_pyomo.core.security import Security
from dhn_pyomo.core.settings import HOT_WATER_C, Economics, Pipes, Pumps, Substations, Water
from dhn_pyomo.core.year_paths import LAST_CALENDAR_YEAR, Span

if TYPE_CHECKING:
    from dhn_pyomo.core.additions import Additions
    from dhn_pyomo.core.economics.prices import Prices
    from dhn_pyomo.core.services import Services
    from dhn_pyomo.core.town import Town

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Objects = NDArray[Any]

HOURS = 8760
ABSENT_DIAMETER_M = 0.003
"""d_0: the numerical floor that stands for a route that is not dug."""
LEAST_HEAT_PER_KW = 1e-3
"""The smallest share of capacity used in sizing. Without it, an hour of weak sun could demand a huge plant."""
_UNSET: Any = None


@dataclass(frozen=True, eq=False)
class Columns:
    """Arrays that share their first axis, like the columns of a table."""

    ids: Objects
    """Unique strings, with dtype object."""

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Ints | Bools) -> Self:
        """The same table with only these rows."""
        return replace(self, **{column.name: getattr(self, column.name)[rows] for column in fields(self)})

    def followed_by(self, other: Self) -> Self:
        """The same table with the other's rows after its own."""
        return type(self)(*(np.concatenate([getattr(self, c.name), getattr(other, c.name)]) for c in fields(self)))


@dataclass(frozen=True, eq=False)
class Nodes(Columns):
    xy: Floats
    """(nodes, 2), in `Problem.crs`: metres, true to scale."""
    elevation_m: Floats
    """NaN where unknown."""


@dataclass(frozen=True, eq=False)
class Routes(Columns):
    """The trenches that may be dug. Forbidden routes are not among them; two may join the same nodes."""

    start: Ints
    end: Ints
    length_m: Floats
    cost_factor: Floats
    """Multiplies the route's whole investment."""
    existing_diameter_m: Floats
    """NaN for a new route. An existing one keeps this bore and costs nothing."""
    heat_loss_w_per_m_k: Floats
    """Of one pipe. NaN leaves it to the catalogue or the model's formula."""
    geometry: Objects
    """A shapely LineString from start to end in `Problem.crs`, or None for a straight line."""
    source: Objects
    """The street feature that the route came from, "service" for a service pipe, "" for a ready graph."""
    rating_pa: Floats = _UNSET
    """Where it is lower, it holds instead of the pipes' common rating."""
    latest_year: Ints = _UNSET
    """A roll-out lays it in this year, even if nothing needs it yet."""

    def __post_init__(self) -> None:
        if self.latest_year is None:
            object.__setattr__(self, "latest_year", np.full(len(self), LAST_CALENDAR_YEAR))
        if self.rating_pa is None:
            object.__setattr__(self, "rating_pa", np.full(len(self), np.inf))

    @property
    def existing(self) -> Bools:
        return ~np.isnan(self.existing_diameter_m)


@dataclass(frozen=True, eq=False)
class Consumers(Columns):
    node: Ints
    peak_kw: Floats
    """The substation's rating; above zero."""
    zone: Objects
    """"" where there is none."""
    substation: Objects
    """Each consumer's `SubstationType`."""
    buildings: Ints
    """How many buildings it stands for; 1 unless merged."""
    alternative_cost_eur_per_kwh: Floats
    """The heat price it would pay, or the full cost of heat from its own boiler. NaN: it must be connected."""
    connection_year: Ints = None  # type: ignore[assignment]
    """Counted from 0. It takes heat from the next year on. Without it, all connect in year 0."""
    largest_building_kw: Floats = _UNSET
    """The highest peak among its buildings. Without it, they are of one size."""
    least_peak_kw: Floats = _UNSET
    """Simultaneity never takes its load in the peak period below this."""
    design_day_kw: Floats = _UNSET
    """Its mean load on a day at the design temperature; 0 where its loads are given."""
    is_at_own_cost: Bools = _UNSET
    """Its alternative cost is not stated, but follows from `economics.individual_heating`."""
    year_is_open: Bools = _UNSET
    """The roll-out may choose its connection year."""
    demand_path: Floats = _UNSET
    """(consumers, years from 0): its load as a multiple of that in the problem. One column stands for all years."""
    unrenovated: Objects = _UNSET
    renovated: Objects = _UNSET
    """Its substation before and after a renovation; None without one."""

    def __post_init__(self) -> None:
        for name in ("is_at_own_cost", "year_is_open"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.zeros(len(self), dtype=bool))
        if self.demand_path is None:
            object.__setattr__(self, "demand_path", np.ones((len(self), 1)))
        if self.renovated is None:
            object.__setattr__(self, "renovated", np.full(len(self), None))
            object.__setattr__(self, "unrenovated", self.substation)
        if self.connection_year is None:
            object.__setattr__(self, "connection_year", np.zeros(len(self), dtype=np.int64))
        if self.largest_building_kw is None:
            object.__setattr__(self, "largest_building_kw", self.peak_kw / np.maximum(self.buildings, 1))
        for name in ("least_peak_kw", "design_day_kw"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.zeros(len(self)))

    @property
    def optional(self) -> Bools:
        return ~np.isnan(self.alternative_cost_eur_per_kwh)


@dataclass(frozen=True, eq=False)
class Producers(Columns):
    node: Ints
    plant: Objects
    """Each producer's `Plant`; the ids are their names."""


@dataclass(frozen=True, eq=False)
class Periods(Columns):
    """Steady states that stand for the year. The ids are their names; weights add up to 1."""

    weight: Floats
    outdoor_temperature_c: Floats
    demand_kw: Floats
    """(periods, consumers)."""
    availability: Floats
    """(periods, producers): 0 is an outage; a fraction scales `max_capacity_kw`."""
    heat_price_eur_per_kwh: Floats
    """(periods, producers): the fuel price."""
    electricity_price_eur_per_kwh: Floats
    resource: Floats = _UNSET
    """(periods, producers): what each kind draws on, such as a source's temperature or sunlight. NaN for none."""
    usable_share: Floats = _UNSET
    """Of every plant's capacity. The rest is held in reserve."""

    def __post_init__(self) -> None:
        _fill_unset(self)


@dataclass(frozen=True, eq=False)
class Year:
    """The hourly series behind the periods. Demand is kept factorised, since consumers share profiles."""

    outdoor_temperature_c: Floats
    profiles: Floats
    """(hours, profiles)."""
    profile_kw: Any
    """A SciPy sparse array (profiles, consumers): demand_kw = profiles @ profile_kw."""
    availability: Floats
    heat_price_eur_per_kwh: Floats
    electricity_price_eur_per_kwh: Floats
    period_of_hour: Ints
    """The period that stands for each hour; -1 in spans without demand."""
    medoid_hour: Ints
    """The hour that each period was taken from; -1 for the peak."""
    energy_error: float
    """The relative error of the periods' annual heat, against that of the hourly series."""
    is_decisive: bool = False
    """Whether plants are chosen, and the design is proven and priced, on these hours rather than on the periods."""
    resource: Floats = _UNSET
    usable_share: Floats = _UNSET

    def __post_init__(self) -> None:
        _fill_unset(self)

    def __len__(self) -> int:
        return len(self.outdoor_temperature_c)

    @property
    def total_demand_kw(self) -> Floats:
        return self.profiles @ np.asarray(self.profile_kw.sum(axis=1)).ravel()

    def take(self, hours: Ints) -> "Year":
        """The same series with only these hours."""
        return replace(self, **{name: getattr(self, name)[hours] for name in self._hourly_names()})

    def followed_by(self, other: "Year") -> "Year":
        """These hours, then the other's. If the other has different profiles, they are added as further columns."""
        joined: dict[str, Any] = {
            n: np.concatenate([getattr(self, n), getattr(other, n)]) for n in self._hourly_names() if n != "profiles"
        }
        if other.profile_kw is self.profile_kw:
            return replace(self, **joined, profiles=np.vstack([self.profiles, other.profiles]))
        profile_kw = sparse.vstack([self.profile_kw, other.profile_kw], format="csr")
        return replace(self, **joined, profiles=block_diag(self.profiles, other.profiles), profile_kw=profile_kw)

    @classmethod
    def of_periods(cls, periods: Periods) -> "Year":
        """An hour for each period."""
        shared = {c.name: getattr(periods, c.name) for c in fields(cls) if hasattr(periods, c.name)}
        order, demand = (
            np.arange(len(periods)),
            {"profiles": np.eye(len(periods)), "profile_kw": sparse.csr_array(periods.demand_kw)},
        )
        return cls(**shared, **demand, period_of_hour=order, medoid_hour=order, energy_error=0.0)

    def _hourly_names(self) -> list[str]:
        fixed = ("profile_kw", "medoid_hour", "energy_error", "is_decisive")
        return [column.name for column in fields(self) if column.name not in fixed]

    def as_periods(self, hours: Ints) -> Periods:
        """These hours as periods of equal weight."""
        return Periods(
            ids=np.array([f"hour_{hour + 1}" for hour in hours], dtype=object),
            weight=np.full(len(hours), 1 / len(hours)),
            outdoor_temperature_c=self.outdoor_temperature_c[hours],
            demand_kw=np.asarray(self.profiles[hours] @ self.profile_kw),
            availability=self.availability[hours],
            heat_price_eur_per_kwh=self.heat_price_eur_per_kwh[hours],
            electricity_price_eur_per_kwh=self.electricity_price_eur_per_kwh[hours],
            resource=self.resource[hours],
            usable_share=self.usable_share[hours],
        )


@dataclass(frozen=True, eq=False)
class Catalogue(Columns):
    """The sizes on sale, by rising bore. The ids are their labels, such as DN50."""

    diameter_m: Floats
    cost_eur_per_m: Floats
    """Of the whole route: trench and both pipes. All NaN leaves it to the model's formula."""
    heat_loss_w_per_m_k: Floats
    """Of one pipe. All NaN leaves it to the model's formula."""


@dataclass(frozen=True, eq=False)
class Commitment:
    """What the supply plan has decided on the hours, for a search that sees only the periods."""

    capacity_kw: Floats
    """Each producer's planned capacity, which counts as built. The search may add more if the pipes need it."""
    co2_eur_per_t: float
    """A surcharge that stands in for a cap on CO₂."""
    co2_t: float
    """The emissions that the plan expects."""
    bores_are_rough: bool = False
    """They are for a sketch, or will be rounded to a catalogue's. So the NLP may stop just short of its optimum."""
    joins_sites: bool = False
    """The search may neither leave out a planned site nor give it a network of its own."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that decides the best design. It can be pickled, and refers to no file."""

    name: str
    nodes: Nodes
    routes: Routes
    consumers: Consumers
    producers: Producers
    periods: Periods
    operating_hours: float
    """K: the hours a year for which the periods stand."""
    water: Water = field(default_factory=Water.model_construct)
    pipes: Pipes = field(default_factory=Pipes.model_construct)
    substations: Substations = field(default_factory=Substations.model_construct)
    pumps: Pumps = field(default_factory=Pumps.model_construct)
    economics: Economics = field(default_factory=Economics.model_construct)
    catalogue: Catalogue | None = None
    year: Year | None = None
    """None where the case lists its periods."""
    services: "Services | None" = None
    """None on a ready graph."""
    crs: str | None = None
    """The metric CRS of all coordinates here; None for local metres."""
    input_crs: str | None = None
    """The CRS in which results go back to the user."""
    notes: tuple[str, ...] = ()
    """Warnings and assumptions from reading, for the summary and the report."""
    warnings: tuple[str, ...] = ()
    """Those of the notes that are warnings."""
    inputs: tuple[dict[str, Any], ...] = ()
    """What was read from each file, for the summary and the report."""
    stand_ins: tuple[str, ...] = ()
    """What was made up or estimated for want of data. The verdict names it."""
    checksums: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each input file."""
    footprints: tuple[tuple[str, bytes], ...] = ()
    """For the maps: each building's consumer and outline, as WKB in `crs`, which pickles faster than a shape."""
    town: "Town | None" = None
    """Only with optional consumers on streets."""
    commitment: Commitment | None = None
    additions: "Additions | None" = None
    """What a script has added to the plan."""
    network_hook: Any = None
    """The `NetworkHook` of a script that adds to the network's NLP."""
    stores: tuple[Store, ...] = ()
    stores_of_open_temperature: frozenset[str] = frozenset()
    """The names of those whose temperature is chosen among that of their site's plants."""
    design_days: int = 1
    """How many days like the peak period a store must last."""
    security: Security = field(default_factory=Security.model_construct)
    boosters: tuple[Booster, ...] = ()
    """All that the case offers."""
    sites: tuple[Site, ...] = ()
    foresight_h: int | None = None
    """How far ahead the reported schedule knows the prices; None for the whole year."""
    avoids_starts: bool = False
    """Whether a plant whose starts cost nothing still leaves out those that gain next to nothing."""
    carriers: dict[str, Carrier] = field(default_factory=dict)
    """Their prices and emissions are already among the keys of the plants."""
    has_pathway: bool = False
    """Whether more than the connected consumers and the yearly price changes differs between its years."""
    connection_rate: float = 1.0
    """The consumers' loads are at this rate already."""
    span: Span | None = None
    """For a stage alone: the years that it pays for."""
    additions_by_year: dict[int, "Additions"] = field(default_factory=dict)
    """With stages: by the year after which each begins. `additions` are those of the last."""
    held: frozenset[str] = frozenset()
    """For a stage alone: the plants and stores that cannot be made larger."""

    @property
    def is_on_whole_year(self) -> bool:
        return self.year is not None and self.year.is_decisive

    @property
    def is_staged(self) -> bool:
        return self.has_pathway or bool(self.consumers.connection_year.any())

    @property
    def is_service(self) -> Bools:
        """The service pipes of buildings. A ready graph has none."""
        routes, sites = self.routes, self.producers.node
        return (routes.source == "service") & ~np.isin(routes.start, sites) & ~np.isin(routes.end, sites)

    @property
    def parts(self) -> list[Plant | Store]:
        """The plants, and then the stores."""
        return [*self.plants, *self.stores]

    @property
    def plants(self) -> list[Plant]:
        return list(self.producers.plant)

    @property
    def built_boosters(self) -> list[Booster]:
        return [booster for booster in self.boosters if booster.is_built]

    @property
    def booster_nodes(self) -> Ints:
        """Of those that are built."""
        return np.array([booster.node for booster in self.built_boosters], dtype=np.int64)

    def with_boosters(self, names: Collection[str], is_given: bool = False) -> "Problem":
        """With only these built."""
        chosen = (replace(one, is_built=one.terms.name in names, is_given=is_given) for one in self.boosters)
        return replace(self, boosters=tuple(chosen))

    @cached_property
    def least_supply_c(self) -> Floats:
        """For each consumer, the temperature that its bypass keeps; -inf without one."""
        if (stated_c := self.substations.min_supply_temperature_c) is not None:
            return np.full(len(self.consumers), stated_c or -np.inf)
        return np.array([min(HOT_WATER_C, kind.primary_supply_temperature_c) for kind in self.consumers.substation])

    @property
    def ambient_temperature_c(self) -> Floats:
        """For each period, the temperature towards which the water cools."""
        return self.ground_temperature_c(self.periods)

    def ground_temperature_c(self, series: Periods | Year) -> Floats:
        soil_c = self.pipes.soil_temperature_c
        return series.outdoor_temperature_c if soil_c is None else np.full(len(series), soil_c)

    @cached_property
    def prices(self) -> "Prices":
        from dhn_pyomo.core.economics.prices import Prices  # late, since it imports this module

        return Prices(self)

    @property
    def annual_demand_kwh(self) -> Floats:
        """Of each consumer."""
        if self.year is not None and self.year.is_decisive:
            return self.year.profiles.sum(axis=0) @ self.year.profile_kw
        return self.operating_hours * self.periods.weight @ self.periods.demand_kw

    @cached_property
    def max_flow_m3_per_s(self) -> Floats:
        return self.flow_limits_m3_per_s(self.periods.availability)

    @cached_property
    def max_heat_kw(self) -> Floats:
        """(periods, producers): no temperatures allow more."""
        most_kw = scaled_limits(self.heat_limits_kw(self.periods.availability), self.best_heat_per_kw(self.periods))
        grids = self.grids(self.periods)
        return np.minimum(most_kw, grids.heat_kw(grids.most_kw))

    @cached_property
    def at_site(self) -> Bools:
        """(sites, producers)."""
        is_at = [[plant.site == site.name for plant in self.plants] for site in self.sites]
        return np.array(is_at, dtype=bool).reshape(len(self.sites), len(self.producers))

    def grids(self, series: Periods | Year) -> Grids:
        most_kw = np.array([site.max_electricity_kw or np.inf for site in self.sites])
        per_kw = np.zeros((len(series), np.count_nonzero(limited := most_kw < np.inf), len(self.producers)))
        if limited.any():
            fuel = self.fuel_per_heat(series, self.plant_column("supply_temperature_c"))
            per_kw = (fuel * [plant.kind.electricity_per_fuel for plant in self.plants])[:, None] * self.at_site[
                limited
            ]
        return Grids(_objects([site.name for site in self.sites])[limited], most_kw[limited], per_kw)

    def flow_limits_m3_per_s(self, availability: Floats) -> Floats:
        """(periods or hours, producers): 0 in an outage, infinite where the flow has no limit."""
        rise_k = self.plant_column("supply_temperature_c") - self.plant_column("reference_return_temperature_c")
        return scaled_limits(
            self.plant_column("max_capacity_kw") / (self.water.heat_capacity_kj_per_m3_k * rise_k), availability
        )

    def heat_limits_kw(self, availability: Floats) -> Floats:
        """(periods or hours, producers): 0 in an outage, infinite where the heat has no limit.

        `heat_per_kw` scales these limits, as it does the capacities.
        """
        availability = availability * (availability[..., self.last_in_series] > 0)
        limits_heat = np.isnan(self.plant_column("reference_return_temperature_c"))
        return scaled_limits(np.where(limits_heat, self.plant_column("most_capacity_kw"), np.nan), availability)

    def fuel_per_heat(self, series: Periods | Year, supply_c: Floats) -> Floats:
        """(periods or hours, producers), at these supply temperatures, whose last axis is the producers."""
        return np.column_stack(
            [
                plant.kind.fuel_per_heat(plant, supply_c[..., position], surroundings(series, position))
                for position, plant in enumerate(self.plants)
            ]
        )

    def heat_per_kw(self, series: Periods | Year, supply_c: Floats, return_c: Floats) -> Floats:
        """(periods or hours, producers): the most heat for each kW of capacity, from 0 to 1. Outages do not count.

        The temperatures are those at each plant, and broadcast to that shape.
        """
        per_kw = np.ones(series.availability.shape)
        supply_c, return_c = np.broadcast_to(supply_c, per_kw.shape), np.broadcast_to(return_c, per_kw.shape)
        for at, plant in enumerate(self.plants):
            per_kw[:, at] = plant.kind.heat_per_kw(supply_c[:, at], return_c[:, at], surroundings(series, at))
        return per_kw * series.usable_share[:, None]

    def firm_heat_per_kw(self, series: Periods | Year) -> Floats:
        """`heat_per_kw` of the firm plants. The others get only the share that is not held in reserve."""
        per_kw = self.heat_per_kw(series, self.plant_column("supply_temperature_c"), np.array(0.0))
        return np.where(self.is_firm, per_kw, series.usable_share[:, None])

    @property
    def has_yield(self) -> Bools:
        """(periods, producers): False in light so dim that the usual return gives no yield.

        The NLP leaves a plant out there, because rows that leave it no room make IPOPT fail. So must the NLP's start.
        """
        usual_return_c = np.array(self.substations.primary_return_temperature_c)
        return self.heat_per_kw(self.periods, self.plant_column("coolest_supply_c"), usual_return_c) > 0

    def surplus_kw(
        self, series: Periods | Year, capacity_kw: Floats, heat_kw: Floats, supply_c: Floats, return_c: Floats
    ) -> dict[str, Floats]:
        """By name, for each plant that is not firm: the heat that it could give in each row, but that is dumped."""
        size_kw = np.where(capacity_kw > 0, np.maximum(capacity_kw, self.plant_column("existing_capacity_kw")), 0.0)
        # Water that stands still is as cold as the ground, but would come back from the houses if the plant ran.
        per_kw = self.heat_per_kw(series, supply_c, np.maximum(return_c, self.substations.room_temperature_c))
        surplus_kw = (np.minimum(size_kw, self.heat_limits_kw(series.availability)) * per_kw - heat_kw).clip(min=0)
        return dict(zip(self.producers.ids[~self.is_firm], surplus_kw.T[~self.is_firm], strict=True))

    def best_heat_per_kw(self, series: Periods | Year) -> Floats:
        """An upper estimate of `heat_per_kw`: at the coolest supply, and a return as cold as the ground or rooms."""
        rooms_c = np.inf if self.is_firm.all() else min(kind.room_temperature_c for kind in self.consumers.substation)
        return_c = np.minimum(self.ground_temperature_c(series), rooms_c)[:, None]
        per_kw = self.heat_per_kw(series, self.plant_column("coolest_supply_c"), return_c)
        return np.minimum(per_kw + LEAST_HEAT_PER_KW * (per_kw > 0), 1)  # more than the checks' tolerance

    @cached_property
    def last_in_series(self) -> Ints:
        """For each producer, the producer that sets its water's final temperature: itself, or the one it preheats."""
        position = {name: at for at, name in enumerate(self.producers.ids)}
        return np.array([position.get(plant.preheats, at) for at, plant in enumerate(self.plants)], dtype=np.int64)

    @property
    def preheats(self) -> Bools:
        return self.last_in_series != np.arange(len(self.producers))

    @cached_property
    def is_firm(self) -> Bools:
        """Of each producer: whether it counts at the peak. Then `heat_per_kw` ignores the water's temperatures."""
        return np.array([plant.kind.is_firm for plant in self.plants], dtype=bool)

    @property
    def has_start_rules(self) -> Bools:
        """Of each producer: whether a least run time or a cost of starts links its hours."""
        return np.array([bool(p.min_load_fraction and (p.min_run_h > 1 or p.start_cost_eur)) for p in self.plants])

    @property
    def rations_kwh(self) -> dict[str, float]:
        """The yearly limit of each carrier that has one."""
        return {name: kwh for name, carrier in self.carriers.items() if (kwh := carrier.max_kwh_per_year)}

    @property
    def buys_ration(self) -> Bools:
        """(carriers with a yearly limit, producers)."""
        buys = [[plant.buys == name for plant in self.plants] for name in self.rations_kwh]
        return np.array(buys, dtype=bool).reshape(len(buys), len(self.producers))

    def renewable_kwh(self, heat_kwh: Floats, fuel_kwh: Floats) -> Floats:
        """The part of the heat that is renewable or waste heat. The last axis is the producers."""
        shares = {name: carrier.renewable_share for name, carrier in self.carriers.items()}
        each = zip(self.plants, heat_kwh.T, fuel_kwh.T, strict=True)
        return np.array([p.kind.renewable_heat_kwh(heat, fuel, shares.get(p.buys, 0.0)) for p, heat, fuel in each]).T

    def renewable_share(self, heat_kwh: Floats, fuel_kwh: Floats) -> float:
        """Of the plants' heat in a year."""
        return float(self.renewable_kwh(heat_kwh, fuel_kwh).sum() / (heat_kwh @ ~self.is_store or 1))

    def price_change(self, carrier: str) -> float:
        """The yearly change in the price of a fuel."""
        own = self.carriers[carrier].price_change_per_year if carrier in self.carriers else None
        return self.economics.price_change_per_year.fuel if own is None else own

    @cached_property
    def is_store(self) -> Bools:
        """Of each producer. There are such only after `with_stores_as_producers`."""
        names = {store.name for store in self.stores}
        return np.array([name in names for name in self.producers.ids], dtype=bool)

    def plant_column(self, key: str) -> Floats:
        """One key of every plant; NaN where it is not set."""
        return np.array([getattr(plant, key) for plant in self.plants], dtype=float)

    def listed_cost_eur_per_m(self, diameter_m: Floats) -> Floats:
        """What the catalogue asks for a metre of each route at these bores; NaN where the formula applies."""
        if self.catalogue is None:
            return np.full(len(diameter_m), np.nan)
        return np.interp(diameter_m, self.catalogue.diameter_m, self.catalogue.cost_eur_per_m)

    def listed_heat_loss_w_per_m_k(self, diameter_m: Floats) -> Floats:
        """Each route's own coefficient, or else the catalogue's at these bores; NaN where the formula applies."""
        own = self.routes.heat_loss_w_per_m_k
        if self.catalogue is None:
            return own
        listed = np.interp(diameter_m, self.catalogue.diameter_m, self.catalogue.heat_loss_w_per_m_k)
        return np.where(np.isnan(own), listed, own)

    def on_periods(self) -> "Problem":
        """The same problem, designed and priced on its periods alone."""
        return (
            replace(self, year=replace(self.year, is_decisive=False)) if self.year and self.year.is_decisive else self
        )

    def with_co2_cap(self, cap_t: float | None) -> "Problem":
        return replace(self, economics=self.economics.model_copy(update={"co2_cap_t_per_year": cap_t}))

    def with_less_pressure(self, share: float) -> "Problem":
        """With this share of the pumps' limit, and the pipes' rating lower by as many pascals."""
        if share == 1:
            return self
        highest_pa = self.pumps.max_differential_pressure_pa
        pumps = self.pumps.model_copy(update={"max_differential_pressure_pa": share * highest_pa})
        rating_pa = self.pipes.pressure_rating_pa - (1 - share) * highest_pa
        pipes = self.pipes.model_copy(update={"pressure_rating_pa": rating_pa})
        routes = replace(self.routes, rating_pa=self.routes.rating_pa - (1 - share) * highest_pa)
        return replace(self, pumps=pumps, pipes=pipes, routes=routes)

    def with_consumers(self, kept: Ints | Bools) -> "Problem":
        """The same problem with only these consumers."""
        year = self.year and replace(self.year, profile_kw=self.year.profile_kw.tocsc()[:, kept])
        periods = replace(self.periods, demand_kw=self.periods.demand_kw[:, kept])
        return replace(self, consumers=self.consumers.take(kept), periods=periods, year=year)

    def with_loads_times(self, factor: Floats) -> "Problem":
        """Each consumer's loads and the rating of its substation."""
        consumers, periods = self.consumers, replace(self.periods, demand_kw=self.periods.demand_kw * factor)
        sums = {name: factor * getattr(consumers, name) for name in ("peak_kw", "least_peak_kw", "design_day_kw")}
        largest_kw = np.minimum(consumers.largest_building_kw, sums["peak_kw"])
        year = self.year and replace(self.year, profile_kw=sparse.csr_array(self.year.profile_kw.multiply(factor)))
        consumers = replace(consumers, **sums, largest_building_kw=largest_kw)
        return replace(self, consumers=consumers, periods=periods, year=year)

    def with_producers(self, kept: Ints | Bools) -> "Problem":
        """The same problem with only these producers. One that preheats another cannot run without it."""
        is_stranded = ~np.isin(self.last_in_series, np.arange(len(self.producers))[kept])

        def narrowed(series: Any) -> Any:
            series = replace(series, availability=series.availability * ~is_stranded)
            by_producer = ("availability", "heat_price_eur_per_kwh", "resource")
            return replace(series, **{name: getattr(series, name)[:, kept] for name in by_producer})

        year, producers = self.year and narrowed(self.year), self.producers.take(kept)
        at_node = dict(zip(producers.node[::-1].tolist(), producers.ids[::-1], strict=True))
        stores = tuple(
            store if store.beside in producers.ids else store.model_copy(update={"beside": at_node[node]})
            for store, node in zip(self.stores, self.producers.node[self.store_hosts].tolist(), strict=True)
            if node in at_node
        )
        return replace(self, producers=producers, periods=narrowed(self.periods), year=year, stores=stores)

    @property
    def store_hosts(self) -> Ints:
        """The producer beside which each store stands."""
        return np.array([list(self.producers.ids).index(store.beside) for store in self.stores], dtype=np.int64)

    @property
    def stores_without_charging(self) -> list[str]:
        node, hottest_c = self.producers.node, self.plant_column("supply_temperature_c")
        pairs = zip(self.stores, self.store_hosts, strict=True)
        return [s.name for s, host in pairs if hottest_c[node == node[host]].max() < (s.supply_temperature_c or 0)]

    def with_stores_as_producers(self) -> "Problem":
        """The stores follow the plants as further producers, always available, whose heat costs nothing."""
        if not self.stores:
            return self

        def widened(series: Any) -> Any:
            added = {"availability": 1.0, "heat_price_eur_per_kwh": 0.0, "resource": np.nan}
            more = (0, 0), (0, len(self.stores))
            return replace(series, **{n: np.pad(getattr(series, n), more, constant_values=v) for n, v in added.items()})

        names = np.array([store.name for store in self.stores], dtype=object)
        plants = _objects([store.as_plant(self.water) for store in self.stores])
        producers = self.producers.followed_by(Producers(names, self.producers.node[self.store_hosts], plants))
        return replace(self, producers=producers, periods=widened(self.periods), year=self.year and widened(self.year))

    def without_min_loads(self) -> "Problem":
        return self.with_plants([plant.model_copy(update={"min_load_fraction": 0.0}) for plant in self.plants])

    def with_plants(self, plants: list[Plant]) -> "Problem":
        return replace(self, producers=replace(self.producers, plant=_objects(plants)))


def hourly_features(plants: Sequence[Plant], stores: Sequence[Store]) -> list[str]:
    """The keys in use that need all hours, and cannot work on periods alone."""
    used = [key for key in ("min_load_fraction", "unit_sizes_kw") if any(getattr(plant, key) for plant in plants)]
    return ["stores"] * bool(stores) + used


def _objects(items: list[Any]) -> Objects:
    array = np.empty(len(items), dtype=object)
    for position, item in enumerate(items):
        array[position] = item
    return array


def surroundings(series: Periods | Year, producer: int) -> Surroundings:
    return Surroundings(series.outdoor_temperature_c, series.resource[:, producer])


def needed_capacity_kw(heat_kw: Floats, heat_per_kw: Floats) -> Floats:
    return heat_kw.clip(min=0) / np.maximum(heat_per_kw, LEAST_HEAT_PER_KW)


def scaled_limits(limits: Floats, shares: Floats) -> Floats:
    """Each limit times its share. A missing (NaN or infinite) limit is infinite, or 0 if the share is 0."""
    is_finite = np.isfinite(limits)
    return np.where(is_finite | (shares <= 0), np.where(is_finite, limits, 0.0) * shares, np.inf)


def _fill_unset(series: Periods | Year) -> None:
    if series.resource is None:
        object.__setattr__(series, "resource", np.full(series.availability.shape, np.nan))
    if series.usable_share is None:
        object.__setattr__(series, "usable_share", np.ones(len(series.availability)))
