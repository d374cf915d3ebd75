"""What the plan is given, and what it hands back.

A row is an hour, a kind of hour or a period. Each row has some operating points: ways in which the producers can serve
its whole load, such as "the heat pump alone at 65 °C" or "waste heat blended with the boiler's water". The plan mixes
the points of each row. All that is not linear (temperatures, blending, losses, what the pipes carry) is inside them.
The stores are the last producers. A size is in kW for a plant and in kWh for a store.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dhn_pyomo.core.additions import Linear
from dhn_pyomo.core.plants.grids import Grids
from dhn_pyomo.core.problem import Bools, Floats, Ints, Objects

MOST_CO2_EUR_PER_T = 2e4
"""The plan breaks a cap on CO₂ only where a tonne less would cost more than this."""
MOST_RATION_EUR_PER_KWH = 4.0
"""Likewise for a carrier's yearly limit."""
_UNSERVED_FACTOR = 30
"""Heat that is not served costs this many times a kW of the dearest plant and a kWh of the dearest point."""
_WEAR_SHARE = 1e-6
"""Of the dearest heat. Charging costs this much more, so that no heat passes through a store for nothing."""
_NOTHING_MISSED = 1e-6
"""Of the highest load."""
_AS_HEAT: Any = None


@dataclass(frozen=True, eq=False)
class Points:
    row: Ints
    heat_kw: Floats
    """(points, producers)."""
    eur: Floats
    """The lifetime cost of running all the hours of its row in this way."""
    co2_t: Floats
    """A year's emissions, likewise."""
    needed_kw: Floats = _AS_HEAT
    """(points, producers): the capacity that the heat takes. More than the heat where `heat_per_kw` is below 1."""

    def __post_init__(self) -> None:
        if self.needed_kw is None:
            object.__setattr__(self, "needed_kw", self.heat_kw)

    @classmethod
    def joined(cls, parts: list["Points"]) -> "Points":
        return cls(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)))

    def take(self, chosen: Bools | Ints) -> "Points":
        return Points(*(getattr(self, column.name)[chosen] for column in fields(self)))


@dataclass(frozen=True, eq=False)
class Steps:
    """The order in which the rows follow each other. A chain is a year, or some days that a full store must last."""

    row: Ints
    kept: Floats
    """(steps, stores): the share of the content that is left since the step before."""
    first_of_chain: Ints
    """Each chain's first step, and last the number of steps."""
    is_cycle: Bools
    """Of each chain: it ends with the content that it began with. If not, it costs nothing and begins full."""

    def __len__(self) -> int:
        return len(self.row)


class Rations(NamedTuple):
    """The carriers that have a yearly limit."""

    most_kwh: Floats
    kwh_per_kw: Floats
    """(rows, carriers, producers): what a kW of heat takes in all the hours of a row."""
    excess_eur_per_kwh: float


class Added(NamedTuple):
    """Those of a script's additions that are no costs of the points, limits, grids or rations."""

    on_sizes: Linear | None
    on_steps: Linear | None
    """On each step's output of each producer, and then on the sizes."""
    may_want_more: Bools
    """Of each producer: a row or a reward may ask for a size that is not used."""


@dataclass(frozen=True, eq=False)
class Ways:
    """All ways of running the producers. Each euro and each tonne is for all the steps of its row together."""

    points: Points
    """Sorted by row."""
    load_kw: Floats
    """Of each row, with the losses."""
    steps: Steps
    limit_kw: Floats
    """(rows, producers): the most capacity that may run. For a store it limits both charge and discharge."""
    kw_per_size: Floats
    """(rows, producers): what a plant can charge with each kW of its capacity."""
    pairs: Ints
    """(pairs, 2): a plant, and a store that it may charge, as positions among the producers."""
    charge_eur: Floats
    """(rows, pairs), for each kW."""
    charge_co2_t: Floats
    min_load: Floats
    """Of each producer, as a share of its size."""
    cap_t: float | None
    excess_eur_per_t: float
    dearest_capacity_eur_per_kw: float
    start_eur: Floats | None = None
    """Of each producer with a minimum load, for a start in every year. With `run_steps`, None if neither matters."""
    run_steps: Ints | None = None
    """The least run after a start. Both hold in a cycle, before which all plants are off and within which runs end."""
    grids: Grids | None = None
    """By row. They limit feeding and charging together."""
    rations: Rations | None = None
    added: Added | None = None

    def rationed_kwh(self, flows: "Flows") -> Floats:
        """(steps, carriers)."""
        return np.einsum("scp,sp->sc", self._rationed_kwh_per_kw, flows.output_kw(self.pairs))

    @cached_property
    def _rationed_kwh_per_kw(self) -> Floats:
        assert self.rations is not None
        return (self.rations.kwh_per_kw / self.count.clip(min=1)[:, None, None])[self.steps.row]

    def priced(self, eur_per_kwh: Floats) -> "Ways":
        """With these prices on the carriers in place of their limits."""
        if self.rations is None:
            return self
        points, eur = self.points, np.einsum("c,rcp->rp", eur_per_kwh, self.rations.kwh_per_kw)
        points = replace(points, eur=points.eur + (eur[points.row] * points.heat_kw).sum(axis=1))
        return replace(self, points=points, charge_eur=self.charge_eur + eur[:, self.pairs[:, 0]], rations=None)

    def starts_eur(self, is_on: Bools | None) -> float:
        if is_on is None or self.start_eur is None:
            return 0.0
        ends, was_on = self.steps.first_of_chain, np.roll(is_on, 1, axis=0)
        was_on[ends[:-1]] = False
        return float(np.repeat(self.steps.is_cycle, np.diff(ends)) @ ((is_on & ~was_on) @ self.start_eur))

    @cached_property
    def count(self) -> Floats:
        """How many steps each row has."""
        return np.bincount(self.steps.row, minlength=len(self.load_kw)).astype(float)

    @property
    def is_store(self) -> Bools:
        return np.arange(len(self.min_load)) >= len(self.min_load) - self.steps.kept.shape[1]

    @cached_property
    def dearest_eur_per_kwh(self) -> float:
        points = self.points
        kwh = np.maximum(self.count[points.row] * points.heat_kw.sum(axis=1), 1e-9)
        return float(np.max(np.abs(points.eur) / kwh, initial=1e-3))

    @cached_property
    def unserved_eur_per_kwh(self) -> float:
        points, emitted_t = self.points, 0.0
        if self.cap_t is not None:
            kwh = np.maximum(self.count[points.row] * points.heat_kw.sum(axis=1), 1e-9)
            emitted_t = float(np.max(points.co2_t / kwh, initial=0))
        dearest_eur = self.dearest_eur_per_kwh + self.excess_eur_per_t * emitted_t
        dearest_eur += 0.0 if self.rations is None else self.rations.excess_eur_per_kwh
        return _UNSERVED_FACTOR * (self.dearest_capacity_eur_per_kw + dearest_eur)

    @property
    def nothing_kwh(self) -> float:
        """Missed heat below this is rounding."""
        return _NOTHING_MISSED * float(self.load_kw.max())

    @property
    def wear_eur_per_kwh(self) -> float:
        return _WEAR_SHARE * self.dearest_eur_per_kwh

    def only(self, allowed: Bools) -> "Ways":
        """Without the points and the charging that need another producer."""
        usable, needs_other = allowed[self.pairs].all(axis=1), (self.points.heat_kw > 0) @ ~allowed
        return replace(
            self,
            points=self.points.take(~needs_other) if needs_other.any() else self.points,
            pairs=self.pairs[usable],
            charge_eur=self.charge_eur[:, usable],
            charge_co2_t=self.charge_co2_t[:, usable],
        )


class Group(NamedTuple):
    """Producers that share a cost, such as that of the pipe to their site. It is paid if any of them is built."""

    members: Bools
    eur: float


@dataclass(frozen=True, eq=False)
class Menu:
    """What can be built, and its lifetime cost. Arrays are by producer."""

    names: Objects
    size_eur: Floats
    """For each kW or kWh above what exists."""
    fixed_eur: Floats
    existing: Floats
    least: Floats
    most: Floats
    """0 for a producer that is not on offer, and infinite without a limit."""
    usual: Floats
    """A size of the right order."""
    units: tuple[tuple[float, ...], ...]
    """The sizes on sale; none if any size is."""
    groups: tuple[Group, ...] = ()
    needed: Bools | None = None
    """At least one of these must be built."""

    def eur(self, sizes: Floats) -> float:
        shared_eur = sum(group.eur for group in self.groups if sizes[group.members].any())
        return float(self.size_eur @ (sizes - self.existing).clip(min=0) + self.fixed_eur @ (sizes > 0) + shared_eur)

    def only(self, allowed: Bools) -> "Menu":
        return replace(self, most=np.where(allowed, self.most, 0.0))


class Flows(NamedTuple):
    """What happens in each step."""

    heat_kw: Floats
    """(steps, producers): to the network."""
    needed_kw: Floats
    """(steps, producers): the capacity that this heat and the charging take."""
    charge_kw: Floats
    """(steps, pairs)."""
    content_kwh: Floats
    """(steps, stores), at the end of the step."""
    worth_eur_per_kwh: Floats
    """(steps, stores): what one more kWh in the store would save."""
    missed_kw: Floats
    """Heat that is not served, or that a minimum load leaves no use for."""

    def output_kw(self, pairs: Ints) -> Floats:
        """(steps, producers): with what each plant charges."""
        return self.heat_kw + self.charge_kw @ np.eye(self.heat_kw.shape[1])[pairs[:, 0]]


class Plane(NamedTuple):
    """A convex function of the sizes, where it was evaluated."""

    value: float
    slopes: Floats
    by_row: Floats
    """Its slope in each row's load, as a share of that load."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """The cheapest operation at given sizes."""

    sizes: Floats
    cost: Plane
    """With the price of any CO₂ above the cap, and of all heat that is missed but not among the `misses`."""
    misses: tuple[Plane, ...]
    """The kWh missed in each chain that costs nothing, if any."""
    co2_t: float
    co2_eur_per_t: float
    """What the last tonne under the cap costs, for a tonne in every year; 0 if the cap does not bind."""
    missed_kwh: float
    is_on: Bools | None
    """(steps, producers): whether a plant with a minimum load runs. None if those loads were ignored."""
    find_flows: Callable[[], Flows]
    ration_eur_per_kwh: Floats | float = 0.0
    """What the last kWh under each carrier's limit is worth, where the limit was kept by a price."""
    is_rough: bool = False
    """It was given up as too dear. Its planes hold, but it may cost more, and need not keep the yearly limits."""

    @property
    def eur(self) -> float:
        return self.cost.value

    @cached_property
    def flows(self) -> Flows:
        return self.find_flows()


@dataclass(frozen=True, eq=False)
class Plan:
    ways: Ways
    schedule: Schedule
    sizes: Floats
    eur: float
    """Of the operation, the plants, the stores and their groups. If the plan falls short, it ranks by how much."""
    falls_short: bool
    """No sizes on the menu serve every step. The plan is then the one that misses least."""
    row_eur: Floats
    """What a further share of each row's load costs, with its part of the capacity.

    If the plan falls short, it is the heat that would be missed.
    """
    paid: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))
    """Of each of the menu's groups."""
    above_relaxation_eur: float | None = None
    """What the minimum loads add."""

    @property
    def rank(self) -> tuple[bool, float]:
        return self.falls_short, self.eur
