"""One set of consumers, and its choices of plants, the most promising first."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

from dhn_pyomo.core.layout import without_dead_ends
from dhn_pyomo.core.problem import Bools, Problem
from dhn_pyomo.search.budget import Budget
from dhn_pyomo.search.choices import Choice, Given, Kind, Trial, consumers_key
from dhn_pyomo.search.estimates import Estimate, Estimates
from dhn_pyomo.search.whole_year.supplying import Supplying

_SHORTER_TREE = 0.998
"""The estimates are made again for a tree that is shorter than their own by more than this."""


class District:
    """`tree` is a rough one, until a design has shown a better."""

    def __init__(self, problem: Problem, tree: Bools, given: Given | None, budget: Budget, has_plan: bool) -> None:
        self.problem, self.tree, self._given, self._budget, self._has_plan = problem, tree, given, budget, has_plan
        self.key, self.is_designed = consumers_key(problem), False
        self.everything = np.ones(len(problem.producers) + len(problem.stores) * problem.is_on_whole_year, dtype=bool)
        self.taken: list[Kind] = []
        self._source = problem, tree

    @cached_property
    def estimates(self) -> Estimates:
        return Estimates(*self._source, self._given is not None, self._budget.is_spent)

    @cached_property
    def _stream(self) -> Iterator[Estimate]:
        found = self.estimates.cheapest_first(self.everything, tuple(self.taken))
        return islice(found, 1 if self._has_one_choice else None)

    @cached_property
    def _next(self) -> Estimate | None:
        return next(self._stream, None)

    @cached_property
    def first_supply(self) -> Supplying | None:
        """The cheapest plan, or else the one that misses least."""
        return self.estimates.nearest if self._next is None else self._next.supply

    @property
    def waiting(self) -> Choice | None:
        if not self._has_plan:
            return None if self.taken else Choice(self.problem, self.everything, in_full=True)
        if self.first_supply is None or (self.taken and self._has_one_choice):
            return None
        return self._next and self._choice(self._next, self.everything)

    def take(self) -> Choice:
        assert (choice := self.waiting) is not None
        self.taken.append(choice.kind)
        self._forget("_next")
        return choice

    @property
    def _has_one_choice(self) -> bool:
        return not self.problem.is_on_whole_year or (self._given is not None and self._given.has_pipes)

    def _forget(self, *names: str) -> None:
        for name in names:
            self.__dict__.pop(name, None)

    def first_with(self, allowed: Bools, like: Bools) -> Choice | None:
        """It is estimated with one store at each site, that of the design `like` if it has one. All stay allowed."""
        problem, offered = self.estimates.problem, allowed.copy()
        for site in np.unique(problem.producers.node[problem.is_store]):
            stores = np.flatnonzero(problem.is_store & (problem.producers.node == site))
            offered[np.delete(stores, like[stores].argmax())] = False
        estimate = next(self.estimates.cheapest_first(offered), None)
        return estimate and self._choice(estimate, allowed)

    def learn(self, trial: Trial) -> None:
        """The rough tree may be longer than need be, and then the estimates are not optimistic."""
        is_first, self.is_designed = not self.is_designed, True
        if not is_first or self._given is not None or trial.settled is None or trial.choice.is_open:
            return
        if trial.choice.has_yearly_limit and not trial.joins(trial.built):
            return  # a plan for separate networks could not move heat to the clean plants
        lengths_m = [
            problem.prices.priced_length_m @ without_dead_ends(problem, tree, problem.consumers.node)
            for problem, tree in (self._source, (trial.problem, trial.diameter_m > 0))
        ]
        if lengths_m[1] < _SHORTER_TREE * lengths_m[0]:
            self._source = trial.problem, trial.diameter_m > 0
            self._forget("estimates", "_stream", "_next")

    def holds(self, choice: Choice) -> bool:
        return np.array_equal(self.problem.consumers.ids, choice.problem.consumers.ids)

    def share_in_common(self, other: Problem) -> float:
        """Of the heat that either of the two sells."""
        own_kwh, their_kwh = self.problem.annual_demand_kwh, other.annual_demand_kwh.sum()
        theirs = set(other.consumers.ids)
        common_kwh = own_kwh @ [name in theirs for name in self.problem.consumers.ids]
        return float(common_kwh / max(own_kwh.sum() + their_kwh - common_kwh, 1e-9))

    def _choice(self, estimate: Estimate, allowed: Bools) -> Choice:
        supply, kind = (estimate.supply, estimate.kind) if self.problem.is_on_whole_year else (None, ((), 0.0))
        return Choice(self.problem, allowed, supply, estimate.eur, kind)
