"""The sets of consumers that are worth a thought, with the types of pipe and the service pipes that suit them.

The plan prices heat for a set, and the router answers with the set that pays best at these prices. With fixed costs, a
small network and a large one can both be such an answer, so this begins from both ends.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dhn_pyomo.core.layout import further_networks, short_tree
from dhn_pyomo.core.pipe_types import ChosenTypes
from dhn_pyomo.core.problem import Bools, Problem
from dhn_pyomo.search.budget import Budget
from dhn_pyomo.search.choices import Choice, Given, Trial, consumers_key, kind_of
from dhn_pyomo.search.district import District
from dhn_pyomo.search.options import SearchOptions
from dhn_pyomo.search.planning import pipe_types
from dhn_pyomo.search.planning.left_out import only, servable
from dhn_pyomo.search.planning.services import ServiceChoice
from dhn_pyomo.search.rough_network import loss_kw_per_k
from dhn_pyomo.search.routes.connecting import Connected, Connector, sites_of, tariff_of
from dhn_pyomo.search.whole_year.supplying import Supplying

_MOST_ANSWERS = 8
"""In one exchange between the plan and the router."""
_SAME_HEAT = 0.99
"""Two answers with this share in common differ by consumers that neither gain nor lose, and the next would too."""
_MOST_FAILURES = 8
_LARGE_CONSUMER = 0.02
"""Of the value of all heat. With such a consumer, the next best set may differ by more than the estimates show."""


Sites = tuple[int, ...]


class Districts:
    def __init__(self, problem: Problem, options: SearchOptions, budget: Budget, given: Given | None) -> None:
        self._budget, self._given = budget, given
        self.is_chosen = given is None and bool(problem.consumers.optional.any())
        self._trees: dict[tuple[bytes, Sites], tuple[str, ...]] = {}
        """The ids of the best routes known, by consumers and sites."""
        self._typed = problem = only(problem, servable(problem)) if self.is_chosen else problem
        self._services, self._services_by_sites = ServiceChoice(problem, options, given is None), dict[Sites, Bools]()
        self.has_service_choice, has_types = self._services.is_open, isinstance(problem.catalogue, ChosenTypes)
        first, plants = self._of_all(problem), np.ones(len(problem.producers), dtype=bool)
        if problem.is_on_whole_year and (has_types or self._services.is_open):
            free = first if problem.economics.co2_cap_t_per_year is None else self._of_all(problem.with_co2_cap(None))
            if (supply := free.first_supply) is not None and not supply.plan.falls_short:
                plants = supply.plan.sizes[: len(plants)] > 0
        if has_types:
            self._typed = pipe_types.with_guessed_types(problem, plants)
        self._first_services = self._services_for(plants)
        self.whole = self._services.joined(self._typed, self._first_services)
        if has_types or self.is_chosen:
            first = self._of_all(self.whole)
        first.problem = self.whole  # its first estimates may stay those for the shortest service pipes
        self._begin(first)

    def __iter__(self) -> Iterator[District]:
        return iter(list(self._all.values()))

    def restart(self, cap_t: float | None) -> None:
        self._typed, self.whole = self._typed.with_co2_cap(cap_t), self.whole.with_co2_cap(cap_t)
        self._begin(self._of_all(self.whole))

    def of(self, kept: Bools, tree: Bools | None = None) -> District:
        """The same consumers in one network and in several are two districts."""
        further = 0 if tree is None else further_networks(self.whole, tree, self.whole.consumers.node[kept])
        if (key := (kept.tobytes(), further)) not in self._all:
            problem = only(self.whole, kept)
            self._all[key] = District(problem, short_tree(problem) if tree is None else tree, None, self._budget, True)
        return self._all[key]

    def holding(self, choice: Choice) -> District:
        return next(district for district in self if district.holds(choice))

    def ready(self, choice: Choice) -> Choice:
        """With the service pipes that suit its sites, and the best tree that is known for them."""
        if choice.supply is None:
            key = consumers_key(choice.problem)
            return replace(choice, routes=next((ids for (own, _), ids in self._trees.items() if own == key), ()))
        services = self._services_for(choice.planned[: len(self.whole.producers)])
        problem = (
            choice.problem if services is self._first_services else self._with(self._typed, services, choice.problem)
        )
        return replace(choice, problem=problem, routes=self._trees.get((consumers_key(problem), choice.kind[0]), ()))

    def in_full(self, sketch: Trial) -> Choice:
        """With the types of pipe and the service pipes that suit what the sketch has shown."""
        typed, problem, plants = self._typed, sketch.problem, sketch.built[: len(self.whole.producers)]
        services = self._first_services if sketch.settled is None else self._services_for(plants)
        if isinstance(typed.catalogue, ChosenTypes):
            typed = pipe_types.with_better_types(typed, *sketch.on_periods())
        if not (kept := self._kept(problem)).all():
            # Streets that only those left out would have paid for are no longer worth turning to.
            with self._budget.timed("service_pipes"):
                services = self._services.better(typed.with_consumers(kept), plants, services, is_again=True)
        if typed is not self._typed or services is not self._first_services or problem.routes is not self.whole.routes:
            problem = self._with(typed, services, problem)
        choice = Choice(
            problem, sketch.choice.allowed, routes=sketch.routes, in_full=True, is_open=sketch.choice.is_open
        )
        return replace(choice, joins_sites=sketch.choice.joins_sites).with_plants_of(sketch)

    def last_resorts(self) -> Iterator[tuple[str, Choice]]:
        """Each with its name."""
        required = ~self.whole.consumers.optional
        district = self.of(required) if self.is_chosen and required.any() else self._first
        supply = district.first_supply if self.whole.is_on_whole_year else None
        choice = Choice(district.problem, district.everything, supply, in_full=True, is_open=True)
        if self.whole.is_on_whole_year or not district.taken:
            yield "any plant", choice
        typed = pipe_types.with_warmest_types(self._typed)
        if typed is not self._typed or self._first_services is not self._services.shortest:
            yield "plain pipes", replace(choice, problem=self._with(typed, self._services.shortest, district.problem))

    def learn(self, trial: Trial, is_best: bool) -> None:
        if trial.choice.in_full:
            return
        (district := self.holding(trial.choice)).learn(trial)
        if not trial.choice.is_open and trial.pipes_key[1][0] == trial.choice.kind[0]:
            self._trees[district.key, trial.choice.kind[0]] = trial.routes
        if not (self.is_chosen and trial.choice.allowed.all()):
            return
        with self._budget.timed("connections"):
            if is_best and trial.settled is not None:
                loss = loss_kw_per_k(trial.problem, np.maximum(trial.diameter_m, 1e-3)) @ (trial.diameter_m > 0)
                self._exchange(district, real=(trial.settled.supply, float(loss)))
            value_eur = self.whole.prices.heat_value_eur
            if value_eur.max() > _LARGE_CONSUMER * value_eur.sum() and len(district.taken) == 1:
                self._connector.refuse(self._kept(district.problem))
                self._exchange(district)

    def learn_failure(self, choice: Choice) -> None:
        """The pipes may carry less than the plan hopes, so each failure asks for a smaller load."""
        district = self.holding(choice)
        if self.is_chosen and self._failures < _MOST_FAILURES and not district.is_designed and district.waiting is None:
            self._connector.refuse(kept := self._kept(district.problem))
            self._connector.limit_load(kept, 1 - 0.01 * 1.6**self._failures)
            self._failures += 1
            self._exchange(district)

    def _services_for(self, plants: Bools) -> Bools:
        if (sites := kind_of(self._typed, plants)[0]) not in self._services_by_sites:
            with self._budget.timed("service_pipes"):
                uncapped = self._typed.with_co2_cap(None)
                self._services_by_sites[sites] = self._services.better(uncapped, plants, self._services.shortest)
        return self._services_by_sites[sites]

    def _with(self, typed: Problem, services: Bools, like: Problem) -> Problem:
        """For the consumers of `like`."""
        problem = self._services.joined(typed, services)
        return only(problem, self._kept(like)) if self.is_chosen else problem

    def _of_all(self, problem: Problem) -> District:
        has_plan = problem.is_on_whole_year or self.is_chosen
        tree = self._given.built if self._given else short_tree(problem) if has_plan else np.zeros(0, dtype=bool)
        return District(problem, tree, self._given, self._budget, has_plan)

    def _kept(self, problem: Problem) -> Bools:
        own = set(problem.consumers.ids)
        return np.array([name in own for name in self.whole.consumers.ids])

    def _begin(self, first: District) -> None:
        self._first, self._all, self._failures = first, {(self._kept(first.problem).tobytes(), 0): first}, 0
        if not self.is_chosen:
            return
        with self._budget.timed("connections"):
            self._connector, consumers = Connector(self.whole, self._budget.is_spent), self.whole.consumers
            largest = np.arange(len(consumers)) == self.whole.prices.heat_value_eur.argmax()
            for start in (self.of(largest if consumers.optional.all() else ~consumers.optional), first):
                self._exchange(start)
            if len(set(self.whole.producers.node)) > 1:
                self._exchange(first, apart=True)

    def _exchange(self, district: District, apart: bool = False, real: tuple[Supplying, float] | None = None) -> None:
        """Until the router's answer is known, or nearly. `real` is a design's own plan, and its heat loss."""
        for _ in range(_MOST_ANSWERS):
            if (estimated := district.first_supply) is None or self._budget.is_spent():
                return
            supply, loss = real or (estimated, district.estimates.loss_kw_per_k)
            tariff, like = tariff_of(supply, self.whole, loss), Connected(self._kept(district.problem), district.tree)
            (names, hottest_c), real = kind_of(self.whole, supply.plan.sizes > 0), None
            sites, flow_per_kw = sites_of(supply, self.whole), district.estimates.flow_per_kw(hottest_c)
            self._connector.learn(tariff, like, sites, flow_per_kw)
            if (answer := self._connector.best(tariff.plants, like, sites, flow_per_kw, apart)) is None:
                return
            known, asked, district = len(self._all), district, self.of(answer.consumers, answer.routes)
            if not apart:
                self._trees.setdefault((district.key, names), tuple(self.whole.routes.ids[answer.routes]))
            if len(self._all) == known or apart or district.share_in_common(asked.problem) > _SAME_HEAT:
                return
