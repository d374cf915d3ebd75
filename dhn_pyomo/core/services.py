"""The service pipes among which a search may choose.

They are kept beside the graph, in which each building has only one. So no method can lay a main through a house.
"""

from dataclasses import dataclass

from dhn_pyomo.core.problem import Columns, Floats, Nodes, Objects, Routes


@dataclass(frozen=True, eq=False)
class ServicePipes(Columns):
    """The service pipes in a case's graph, and the alternatives to them. They refer to that graph by id."""

    replaces: Objects
    """The id of its building's service pipe in that graph, which may be this pipe itself."""
    door: Objects
    """The building's node."""
    shape: Objects
    """The building's point or footprint."""
    street: Objects
    """The route from which it starts."""
    along_m: Floats
    """From the start of that route."""
    line: Objects
    """From the street to the building."""


@dataclass(frozen=True, eq=False)
class Services:
    pipes: ServicePipes
    all_offers: tuple[Nodes, Routes] | None = None
    """After the choice: the graph with all alternatives. The lower bound uses it, to cover every choice."""

    @property
    def has_offers(self) -> bool:
        return bool((self.pipes.ids != self.pipes.replaces).any())

    @property
    def are_open(self) -> bool:
        return self.has_offers and self.all_offers is None
