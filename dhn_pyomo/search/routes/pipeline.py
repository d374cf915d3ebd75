"""The default search: route by the relaxation and the penalised NLP, polish by exchange, size, and keep the cheapest.

Every decision depends on results and on counted work, never on the clock or the cores, so a seed fixes the design.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from dhn_pyomo.core import clock
from dhn_pyomo.core.design import ContinuationStep, Status
from dhn_pyomo.core.errors import InputError
from dhn_pyomo.core.forest import Forest
from dhn_pyomo.core.layout import Layout, networks, tidy_layout
from dhn_pyomo.core.problem import Problem
from dhn_pyomo.inputs.periods.security import plant_out_in_worst_period
from dhn_pyomo.model.supply.period_supply import Supply
from dhn_pyomo.search.options import SearchOptions
from dhn_pyomo.search.routes import density_layouts, proposals
from dhn_pyomo.search.routes.density_layouts import Densities
from dhn_pyomo.search.routes.ledger import Ledger
from dhn_pyomo.search.routes.links import producer_proposals, ring_proposals
from dhn_pyomo.search.routes.scenario import Scenario, by_sites, opening_scenarios
from dhn_pyomo.search.routes.trees import Proposal
from dhn_pyomo.search.sizing.nlp_sizing import Ipopt, Sized, size_layout
from dhn_pyomo.search.sizing.start import start_design
from dhn_pyomo.solvers.parallel.outcome import reason_of
from dhn_pyomo.solvers.parallel.workers import OutOfTime, Task, TaskFailed, Workers
from dhn_pyomo.verify.bound.network import Relaxation

T = TypeVar("T")


@dataclass(frozen=True)
class Budget:
    anneals: int
    moves_per_chord: int
    sizing_work: int
    """In routes times periods, summed over the layouts that are sized."""
    least_sizings: int
    retry_work: float
    """In IPOPT's iterations times routes times periods, for each layout."""


BUDGETS = {
    "quick": Budget(1, 1000, 500, 1, 3e5),
    "normal": Budget(6, 10000, 4000, 1, 1e6),
    "thorough": Budget(16, 40000, 30000, 8, 1e7),
}
_BATCH, _FIRST_ANNEALS = 2, 1
_SAME_ESTIMATE = 1e-7
_DEAR_SIZING = 0.25
"""Of the budget. If the NLP and annealing end at one tree, no such work goes to trees that look dearer."""
_SHARE_BESIDE_HOURS = 0.15
"""Of the work on sizing, where the hours decide. The periods cannot rank trees that are nearly as good."""
_PROGRESS_EVERY_S = 1.0
_SCENARIOS_SHARE, _RELAXATION_SHARE = 0.5, 0.25
"""Of the time that is left."""
_EXCHANGED = "density + exchange"
_MOST_WORK_OF_A_SKETCH = 20_000
"""A larger NLP takes minutes, and gains about 0.5 % on the rule of thumb."""
_WORK_OF_ANY_SIZING = 100
_ROUTES_OF_A_DISTRICT = 2500


class Search:
    def __init__(self, problem: Problem, options: SearchOptions, ipopt: Ipopt) -> None:
        self.problem, self.options, self.ipopt = problem, options, ipopt
        self.supply, self.budget = Supply(problem), BUDGETS[options.effort]
        self.ledger = Ledger(problem, options.progress or (lambda _line: None))
        self.workers = Workers(options.jobs, ipopt.deadline)
        self.steps: list[ContinuationStep] = []
        self.relaxation: Relaxation | None = None
        self.density_converged = False
        self.timings_s: dict[str, float] = {}
        self._sizings, self._work, self._skipped_scenarios = 0, 0, False
        self._running: list[tuple[Proposal, Task[Sized]]] = []
        self._repeats: list[Proposal] = []

    def run(self, steps: Callable[["Search"], None]) -> Status:
        """`steps` is one of the public methods below."""
        with self.workers:
            try:
                steps(self)
            except OutOfTime:
                return self._salvage("time_limit")
            except KeyboardInterrupt:
                if not self.ledger.has_design:
                    raise
                return self._salvage("interrupted")
        return "time_limit" if self.ipopt.out_of_time or self._skipped_scenarios else "solved"

    def in_full(self) -> None:
        ledger, density = self.ledger, None
        with self._timed("trees"):
            quick = self._quick_trees()
            self._answer_early([proposal for _, proposal in quick])
            scenarios = self._annealing_scenarios(quick)
            annealing = self._start_annealing(scenarios, 0, _FIRST_ANNEALS)
        is_large = self._work_of(quick[0][1]) > _MOST_WORK_OF_A_SKETCH
        needs_nlp_layout = not is_large and self._trees_are_unreliable()
        if self.options.effort != "quick" or needs_nlp_layout:
            with self._timed("relaxation"):
                density = self._start_density(*quick[0])
        with self._timed("trees"):
            annealed = self._results("annealed tree", annealing)
        with self._timed("density"):
            rounded = [] if density is None else self._density_result(density)
        with self._timed("trees"):
            ledger.propose(rounded)
            ledger.propose(self._polished(rounded[:1], annealed, scenarios))
            ledger.propose([*self._hinted(), *(proposal for _, proposal in quick)])
        with self._timed("sizing"):
            self._size(self._given_layouts() + self._staged_layouts(quick[0][1]) + self._within_budget(1))
            if self._has_budget() or needs_nlp_layout:  # the estimates may err by more than the polish gained
                self._size([found for found in rounded[:1] if not ledger.is_taken(found)])
            self._size_the_rest()

    def sketch(self) -> None:
        """One tree. Its bores are a rule of thumb's, unless several sites feed it or the rule fails."""
        with self._timed("trees"):
            trees = self._by_rule_of_thumb(self._hinted())
            if not self.ledger.has_design:  # the hint may overload an existing pipe, of which annealing knows
                scenarios = self._annealing_scenarios(self._quick_trees())
                annealing = self._start_annealing(scenarios, 0, _FIRST_ANNEALS)
                trees = self._by_rule_of_thumb(self._results("annealed tree", annealing))
        is_large = any(self._work_of(tree) > _MOST_WORK_OF_A_SKETCH for tree in trees)
        if not (self.ledger.has_design and (is_large or self._has_one_site())):
            with self._timed("sizing"):
                self._size(trees)
                if not self.ledger.has_design:
                    self.ledger.propose(proposal for _, proposal in self._quick_trees())
                    self._size_the_rest()

    def _by_rule_of_thumb(self, trees: list[Proposal]) -> list[Proposal]:
        for tree in trees:
            self.ledger.record(tree, Sized(start_design(self.supply, tree.layout), False), by_nlp=False)
        return trees

    def _size_the_rest(self) -> None:
        if self._plants_lack_a_reserve():
            return
        self._explore()
        if not self.ledger.has_design:
            everything = np.ones(len(self.problem.routes), bool), np.ones(len(self.problem.producers), bool)
            self._size([Proposal("all routes", tidy_layout(self.problem, *everything))])
        if self.ledger.has_design and not self.ledger.is_taken(trimmed := self._without_idle_parts()):
            self._size([trimmed])

    def _has_one_site(self) -> bool:
        return len(set(self.problem.producers.node)) == 1

    def _hinted(self) -> list[Proposal]:
        return [proposals.priced(self.supply, "known tree", layout) for layout in self._serving([self.options.hint])]

    def density_alone(self) -> None:
        with self._timed("density"):
            rounded = self._density_result(
                self.workers.start(density_layouts.from_uniform_start, self.supply, self.ipopt)
            )
        with self._timed("sizing"):
            self._size(rounded)

    def unpolished(self) -> None:
        """The quick trees only choose the plants."""
        with self._timed("density"):
            rounded = self._density_result(self._start_density(*self._quick_trees()[0]))
        with self._timed("sizing"):
            self._size(rounded)

    def polish(self, layout: Layout) -> None:
        """What the full search does with the NLP's layout, but without annealing from scratch."""
        with self._timed("trees"):
            task = self._start_exchange(Proposal("exchange", layout))
            self.ledger.propose(self._results("exchange", [task]))
        with self._timed("sizing"):
            self._explore()

    def _trees_are_unreliable(self) -> bool:
        """Where chosen plants at several sites differ in temperature, only the NLP sees how their water blends."""
        if self.problem.commitment is None:
            return False
        return len(set(self.problem.producers.node)) > 1 and len(set(self.supply.temperature_c)) > 1

    def _plants_lack_a_reserve(self) -> bool:
        """Another plant mends a failed outage far more often than another layout does, and each failure takes long."""
        if self.problem.commitment is None or self.ledger.has_design or not self.ledger.has_sized:
            return False
        return bool(plant_out_in_worst_period(self.problem, self.ledger.best[1]).any())

    def _start_exchange(self, start: Proposal) -> Task[Proposal]:
        moves = self.budget.moves_per_chord // 2
        return self.workers.start(proposals.improved, self.supply, start, moves, self.options.seed)

    def _quick_trees(self) -> list[tuple[Scenario, Proposal]]:
        """The cheapest first. Under a time limit, many producers may leave some ways of joining them untried."""
        found, began, told = [], clock.now(), clock.now()
        ways = None if self.problem.commitment is None else by_sites(self.problem)
        for pair in proposals.quick_trees(self.supply, self.options.seed, opening_scenarios(self.supply, ways)):
            found.append(pair)
            if clock.now() > told + _PROGRESS_EVERY_S:
                self.ledger.tell(f"ways of joining the producers tried so far: {len(found):,}")
                told = clock.now()
            if self.ipopt.deadline and clock.now() > began + _SCENARIOS_SHARE * (self.ipopt.deadline - began):
                self._skipped_scenarios = True
                break
        return sorted(found, key=lambda pair: pair[1].estimate_eur)

    def _start_density(self, scenario: Scenario, quick_tree: Proposal) -> Task[Densities]:
        """From the relaxation's tree; if there is none, from the quick one."""
        tree, use, deadline = quick_tree, np.zeros(len(self.problem.routes)), self.ipopt.deadline
        seconds = np.inf if deadline is None else max(_RELAXATION_SHARE * (deadline - clock.now()), 1e-3)
        if Forest(self.problem, np.ones(len(use), dtype=bool), self.problem.producers.node).chords.size:
            self.ledger.tell("Routing by the relaxation")
            try:
                self.relaxation = Relaxation(self.problem, seconds / 3)
                tree, use = density_layouts.relaxed_tree(
                    self.supply, scenario, self.relaxation, tree.estimate_eur, 2 * seconds / 3
                )
            except InputError:
                self.ledger.tell("The relaxation does not cover this district; the quick tree stands in")
            except Exception as error:
                self.ledger.record_failure("relaxation", reason_of(error))
        sketch = start_design(self.supply, tree.layout)
        if tree is not quick_tree:
            self.ledger.record(tree, Sized(sketch, False), by_nlp=False)
        return self.workers.start(density_layouts.from_tree, self.supply, tree.layout, sketch, use, self.ipopt)

    def _polished(self, rounded: list[Proposal], annealed: list[Proposal], scenarios: list[Scenario]) -> list[Proposal]:
        """Exchange from the NLP's layout. If annealing from scratch ends at the same tree, one run of it is enough."""
        exchanges = [self._start_exchange(replace(found, origin=_EXCHANGED)) for found in rounded]
        found = self._results(_EXCHANGED, exchanges) + annealed
        is_agreed = self.options.effort != "thorough" and len(found) > 1 and _agree(*found)
        is_dear = is_agreed and self._work_of(found[0]) > _DEAR_SIZING * self.budget.sizing_work
        if is_dear and _agree(*found, *rounded):
            self.ledger.trusted_family = found[0].family
        first = scenarios.count(scenarios[0]) if is_agreed else _FIRST_ANNEALS
        return found + self._results("annealed tree", self._start_annealing(scenarios, first, len(scenarios)))

    def _without_idle_parts(self) -> Proposal:
        return Proposal("without idle parts", proposals.without_idle_parts(self.problem, self.ledger.best[1]))

    def _answer_early(self, quick: list[Proposal]) -> None:
        """A verified design within moments, for a time limit or Ctrl-C."""
        distinct = list({proposal.layout.key: proposal for proposal in quick}.values())
        # The estimate cannot see that the cheap plants' water may reach a far house too cold.
        warmest = sorted(distinct[4:], key=lambda found: -self.supply.temperature_c[found.layout.producers].min())
        for proposal in distinct[:4] + warmest[:4]:
            if not self.ledger.has_design:
                self.ledger.record(proposal, Sized(start_design(self.supply, proposal.layout), False), by_nlp=False)

    def _annealing_scenarios(self, quick: list[tuple[Scenario, Proposal]]) -> list[Scenario]:
        """Most runs go to the best scenario, and one to each that is close behind."""
        best_eur = quick[0][1].estimate_eur
        close = [
            scenario for scenario, proposal in quick[1:] if proposal.estimate_eur < best_eur + 0.02 * abs(best_eur)
        ]
        # In a large district luck averages out within one run, so more runs gain little.
        runs = min(
            self.budget.anneals, max(2, self.budget.anneals * _ROUTES_OF_A_DISTRICT // (len(self.problem.routes) + 1))
        )
        return [quick[0][0]] * runs + close[: runs - 1]

    def _start_annealing(self, scenarios: list[Scenario], first: int, end: int) -> list[Task[Proposal]]:
        seeds = np.random.SeedSequence(self.options.seed).generate_state(len(scenarios)).tolist()
        return [
            self.workers.start(proposals.annealed_tree, self.supply, scenario, self.budget.moves_per_chord, seed)
            for scenario, seed in zip(scenarios[first:end], seeds[first:end], strict=True)
        ]

    def _results(self, origin: str, tasks: list[Task[Proposal]]) -> list[Proposal]:
        return [found for task in tasks if (found := self._result(origin, task)) is not None]

    def _given_layouts(self) -> list[Proposal]:
        return [Proposal("known layout", layout) for layout in self._serving(self.options.known_layouts)]

    def _serving(self, layouts: Iterable[tuple[str, ...]]) -> list[Layout]:
        """Of these routes' ids, those that join every consumer to a producer."""
        problem, given = self.problem, []
        for ids in filter(None, layouts):
            layout = tidy_layout(problem, pd.Index(problem.routes.ids).isin(ids), np.ones(len(problem.producers), bool))
            network = networks(problem, layout.routes)
            if np.isin(network[problem.consumers.node], network[problem.producers.node]).all():
                given.append(layout)
        return given

    def _staged_layouts(self, tree: Proposal) -> list[Proposal]:
        """The estimates do not see which routes can wait, so this one is sized whatever they say."""
        if not self.problem.consumers.connection_year.any():
            return []
        return [
            proposals.tree_by_stages(self.problem, tree.layout, BUDGETS["quick"].moves_per_chord, self.options.seed)
        ]

    def _density_result(self, task: Task[Densities]) -> list[Proposal]:
        rounded, self.steps, self.density_converged = self._result("density", task) or ([], [], False)
        return rounded

    def _explore(self) -> None:
        """Sizes what looks promising, and looks round each new best design, while the budget lasts."""
        explored, reach = None, max(8, 4 * self.budget.least_sizings)
        while self._has_budget():
            if self.ledger.has_design and (best := self.ledger.best)[0].key != explored:
                explored = best[0].key
                self.ledger.propose([self._without_idle_parts()])
                self.ledger.propose(proposals.exchanged_neighbours(self.supply, best[0], 2 * reach))
                self.ledger.propose(ring_proposals(self.supply, *best, reach))
                self.ledger.propose(producer_proposals(self.supply, *best))
            if not (batch := self._within_budget(_BATCH)):
                break
            self._size(batch)

    def _has_budget(self) -> bool:
        if not self.ledger.has_design:
            return self._sizings < max(self.budget.least_sizings, 4)
        if self._sizings < self.budget.least_sizings:
            return True
        share = 1.0 if self.problem.commitment is None or self.options.effort == "thorough" else _SHARE_BESIDE_HOURS
        return self._work + self._work / self._sizings <= share * self.budget.sizing_work

    def _within_budget(self, count: int) -> list[Proposal]:
        chosen = self.ledger.promising(count) if self._has_budget() else []
        self._sizings += len(chosen)
        self._work += sum(map(self._work_of, chosen))
        return chosen

    def _work_of(self, proposal: Proposal) -> int:
        return _WORK_OF_ANY_SIZING + int(proposal.layout.routes.sum()) * len(self.problem.periods)

    def _size(self, batch: list[Proposal]) -> None:
        self._start_sizing(batch)
        self._finish_sizing()

    def _start_sizing(self, batch: list[Proposal]) -> None:
        is_beside_hours = self.problem.commitment is not None and self.options.effort != "thorough"
        is_spare = is_beside_hours and self.ledger.has_design and self.ledger.has_sized
        for proposal in batch:
            if not self.ledger.claim(proposal):
                self._repeats.append(proposal)
            else:
                task = self.workers.start(
                    size_layout, self.supply, proposal.layout, self.ipopt, None, self.budget.retry_work, is_spare
                )
                self._running.append((proposal, task))

    def _finish_sizing(self) -> None:
        while self._running:
            proposal, task = self._running[0]
            if (sized := self._result(proposal.origin, task)) is not None:
                self.ledger.record(proposal, sized)
            del self._running[0]
        while self._repeats:
            self.ledger.record_again(self._repeats.pop(0))
        if self.ipopt.out_of_time:
            raise OutOfTime

    def _result(self, origin: str, task: Task[T]) -> T | None:
        try:
            return task.result()
        except TaskFailed as failure:
            self.ledger.record_failure(origin, str(failure))
            return None

    def _salvage(self, status: Status) -> Status:
        for proposal, task in self._running:
            if task.is_done:
                self.ledger.record(proposal, task.result())
        return status

    @contextmanager
    def _timed(self, stage: str) -> Iterator[None]:
        began = time.perf_counter()
        try:
            yield
        finally:
            self.timings_s[stage] = self.timings_s.get(stage, 0.0) + time.perf_counter() - began


def _agree(first: Proposal, *others: Proposal) -> bool:
    return all(math.isclose(first.estimate_eur, other.estimate_eur, rel_tol=_SAME_ESTIMATE) for other in others)
