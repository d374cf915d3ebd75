"""What the planner asks for, and what a design of it turned out to be."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from dhn_pyomo.core.design import Design, Purchase, Solution
from dhn_pyomo.core.layout import joins
from dhn_pyomo.core.pressure_classes import cheapest_classes
from dhn_pyomo.core.problem import Bools, Floats, Problem
from dhn_pyomo.search.whole_year.outcome import design_on_periods
from dhn_pyomo.search.whole_year.settling import Settled, Settler
from dhn_pyomo.search.whole_year.supplying import Supplying, passes_a_limit

Kind = tuple[tuple[int, ...], float]
"""The sites that the pipes reach, and the highest temperature: all that the plants mean for the pipes.

A site is named by its first producer.
"""


def kind_of(problem: Problem, built: Bools) -> Kind:
    node, plants = problem.producers.node, built[: len(problem.producers)] & ~problem.is_store
    sites = {int(np.argmax(node == site)) for site in node[plants]}
    return tuple(sorted(sites)), float(problem.plant_column("supply_temperature_c")[plants].max(initial=0))


def consumers_key(problem: Problem) -> bytes:
    return "\0".join(problem.consumers.ids).encode()


@dataclass(frozen=True, eq=False)
class Given:
    """The decisions that a user's design has made."""

    built: Bools
    diameter_m: Floats | None
    capacity_kw: Floats | None
    store_kwh: Floats
    purchases: tuple[Purchase, ...] = ()
    """With stages. The sizes are then those of the last."""
    least_kw: Floats | None = None
    """Of each plant, where the sizes are open: what must stand by."""

    def for_parts_of(self, fewer: Problem, whole: Problem) -> "Given":
        plants, stores = np.isin(whole.producers.ids, fewer.producers.ids), {store.name for store in fewer.stores}
        capacity_kw = None if self.capacity_kw is None else self.capacity_kw[plants]
        is_kept = np.array([store.name in stores for store in whole.stores], dtype=bool)
        return Given(self.built, self.diameter_m, capacity_kw, self.store_kwh[is_kept])

    @property
    def has_pipes(self) -> bool:
        return self.diameter_m is not None

    @property
    def sizes(self) -> Floats | None:
        return None if self.capacity_kw is None else np.append(self.capacity_kw, self.store_kwh)


@dataclass(frozen=True, eq=False)
class Choice:
    problem: Problem
    """With the consumers, the service pipes and the types of pipe that were chosen."""
    allowed: Bools
    """The plants and stores that may be built."""
    supply: Supplying | None = None
    """The plan for which the pipes are sized. None on listed periods, where the NLP sizes the plants too."""
    promise_eur: float = -np.inf
    """An optimistic estimate of the net cost."""
    kind: Kind = ((), 0.0)
    routes: tuple[str, ...] = ()
    """The ids of a good tree for it, if one is known."""
    in_full: bool = False
    """If not, it is only sketched."""
    is_open: bool = False
    """The router may use any allowed plant, at its own price."""
    joins_sites: bool = False
    """The router must join the planned sites in one network."""
    lowers: "Trial | None" = None
    """A design whose routes are only sized again, for lower pressure classes."""
    to_beat_eur: float = np.inf
    """The net cost of the best design so far."""
    sizes: Floats | None = None
    """Of the plants and stores, where a sketch has moved them from the plan's."""
    token: object = field(default_factory=object)
    """The same for a choice and its changed copies."""

    @property
    def planned(self) -> Bools:
        return self.allowed & False if self.supply is None else self.supply.plan.sizes > 0

    @property
    def has_yearly_limit(self) -> bool:
        ways = None if self.supply is None else self.supply.plan.ways
        return ways is not None and (ways.cap_t is not None or ways.rations is not None)

    def with_plants_of(self, trial: "Trial") -> "Choice":
        if trial.settled is None:
            return self
        return replace(self, supply=trial.settled.supply, sizes=trial.settled.run.capacity_kw)


@dataclass(frozen=True, eq=False)
class Trial:
    choice: Choice
    pipes: Solution
    """On the periods."""
    settled: Settled | None = None
    settler: Settler | None = None
    """These two are for a whole year."""
    security_eur: float = 0.0
    """An estimate of what the limits on broken pipes will add. It is a part of the cost."""

    @property
    def problem(self) -> Problem:
        return self.choice.problem

    @property
    def cost_eur(self) -> float:
        cost, more_eur = self.pipes.design.cost, self.security_eur + self.classes_eur
        return more_eur + (cost.total if self.settled is None else self.settled.eur + cost.added)

    @cached_property
    def classes_eur(self) -> float:
        """What its pipes' pressure classes cost more than the cheapest class."""
        if not self.problem.pipes.pressure_classes:
            return 0.0
        problem, design = self.on_periods()
        return float(problem.prices.pipe_eur(design.diameter_m) @ (cheapest_classes(problem, design)[1] - 1))

    @property
    def net_eur(self) -> float:
        """Less the value of the optional consumers' heat."""
        return self.cost_eur - float(self.problem.prices.heat_value_eur.sum())

    @cached_property
    def gives_up_a_limit(self) -> bool:
        """The plan only prices what passes a yearly limit, and a small excess may cost less than a remote plant."""
        return self.settled is not None and passes_a_limit(self.settled.supply.plan)

    @property
    def rank(self) -> tuple[bool, float]:
        return self.gives_up_a_limit, self.net_eur

    @property
    def built(self) -> Bools:
        """The plants and stores."""
        return (self.pipes.design if self.settled is None else self.settled.run).capacity_kw > 0

    @property
    def diameter_m(self) -> Floats:
        return (self.pipes.design if self.settled is None else self.settled.run).diameter_m

    @property
    def routes(self) -> tuple[str, ...]:
        return tuple(self.problem.routes.ids[self.diameter_m > 0])

    def joins(self, producers: Bools) -> bool:
        return joins(self.problem, self.diameter_m > 0, producers[: len(self.problem.producers)])

    @property
    def co2_t(self) -> float:
        return self.pipes.design.co2_t_per_year if self.settled is None else self.settled.co2_t

    @property
    def pipes_key(self) -> tuple[bytes, Kind]:
        """Equal for trials that would get the same pipes."""
        return consumers_key(self.problem), kind_of(self.problem, self.built)

    def on_periods(self) -> tuple[Problem, Design]:
        if self.settled is None:
            return self.pipes.problem, self.pipes.design
        return self.settled.run.problem, design_on_periods(self.settled.run)
