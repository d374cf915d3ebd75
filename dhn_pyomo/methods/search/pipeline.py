"""The default search: propose layouts by density and by exchange, size the promising ones, keep the cheapest.

Every decision depends on results and on counted work, never on the clock or the cores, so a seed fixes the design.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from dhn_pyomo.core.design import ContinuationStep, Status
from dhn_pyomo.core.layout import networks, tidy_layout
from dhn_pyomo.core.problem import Problem
from dhn_pyomo.methods.options import SearchOptions
from dhn_pyomo.methods.search import proposals
from dhn_pyomo.methods.search.ledger import Ledger
from dhn_pyomo.methods.search.links import producer_proposals, ring_proposals
from dhn_pyomo.methods.search.scenario import Scenario, opening_scenarios
from dhn_pyomo.methods.search.trees import Proposal
from dhn_pyomo.methods.sizing.nlp_sizing import Ipopt, Sized, size_layout
from dhn_pyomo.methods.sizing.start import start_design
from dhn_pyomo.parallel.workers import OutOfTime, Task, TaskFailed, Workers
from dhn_pyomo.supply.period_supply import Supply

T = TypeVar("T")


@dataclass(frozen=True)
class Budget:
    anneals: int
    moves_per_chord: int
    sizing_work: int
    """In routes times periods, summed over the layouts that are sized beside the density method's."""
    least_sizings: int
    retry_work: float
    """In IPOPT's iterations times routes times periods, for each layout."""


BUDGETS = {
    "quick": Budget(1, 1000, 500, 1, 3e5),
    "normal": Budget(6, 10000, 4000, 1, 1e6),
    "thorough": Budget(16, 40000, 30000, 8, 1e7),
}
_BATCH = 2
_PROGRESS_EVERY_S = 1.0
_SCENARIOS_SHARE = 0.5
"""Of a time limit."""
_EXCHANGED = "density + exchange"
_WORK_OF_ANY_SIZING = 100
_ROUTES_OF_A_DISTRICT = 2500


class Search:
    def __init__(self, problem: Problem, options: SearchOptions, ipopt: Ipopt) -> None:
        self.problem, self.options, self.ipopt = problem, options, ipopt
        self.supply, self.budget = Supply(problem), BUDGETS[options.effort]
        self.ledger = Ledger(options.progress or (lambda _line: None))
        self.workers = Workers(options.jobs, ipopt.deadline)
        self.steps: list[ContinuationStep] = []
        self.timings_s: dict[str, float] = {}
        self._sizings, self._work, self._skipped_scenarios = 0, 0, False
        self._running: list[tuple[Proposal, Task[Sized]]] = []
        self._repeats: list[Proposal] = []

    def run(self, density_alone: bool = False) -> Status:
        with self.workers:
            try:
                self._density_alone() if density_alone else self._search()
            except OutOfTime:
                return self._salvage("time_limit")
            except KeyboardInterrupt:
                if not self.ledger.has_design:
                    raise
                return self._salvage("interrupted")
        return "time_limit" if self.ipopt.out_of_time or self._skipped_scenarios else "solved"

    def _search(self) -> None:
        ledger = self.ledger
        with self._timed("trees"):
            quick = self._quick_trees()
            self._answer_early([proposal for _, proposal in quick])
            density = self._start_density() if self.workers.jobs > 1 else None
            ledger.propose(self._annealed(quick))
            ledger.propose(proposal for _, proposal in quick)
        self._start_sizing(self._given_layouts() + self._staged_layouts(quick[0][1]) + self._within_budget(1))
        if self.workers.jobs == 1:  # the tree is soon sized and seldom beaten, so a time limit should find it done
            with self._timed("sizing"):
                self._finish_sizing()
            density = self._start_density()
        with self._timed("density"):
            rounded = [] if density is None else self._density_result(density)
        with self._timed("sizing"):
            self._start_sizing(rounded[:1])
            ledger.propose(rounded[1:])
            moves, seed = self.budget.moves_per_chord // 2, self.options.seed
            exchanges = [
                self.workers.start(proposals.improved, self.supply, replace(found, origin=_EXCHANGED), moves, seed)
                for found in rounded[:1]
            ]
            self._finish_sizing()
            ledger.propose(found for task in exchanges if (found := self._result(_EXCHANGED, task)) is not None)
            self._explore()
            if not ledger.has_design:
                everything = np.ones(len(self.problem.routes), bool), np.ones(len(self.problem.producers), bool)
                self._size([Proposal("all routes", tidy_layout(self.problem, *everything))])
            if ledger.has_design and not ledger.is_taken(trimmed := self._without_idle_parts()):
                self._size([trimmed])

    def _quick_trees(self) -> list[tuple[Scenario, Proposal]]:
        """The cheapest first. Under a time limit, many producers may leave some ways of joining them untried."""
        found, began, told = [], time.time(), time.time()
        for pair in proposals.quick_trees(self.supply, self.options.seed, opening_scenarios(self.supply)):
            found.append(pair)
            if time.time() > told + _PROGRESS_EVERY_S:
                self.ledger.tell(f"{len(found):,} ways of joining the producers tried")
                told = time.time()
            if self.ipopt.deadline and time.time() > began + _SCENARIOS_SHARE * (self.ipopt.deadline - began):
                self._skipped_scenarios = True
                break
        return sorted(found, key=lambda pair: pair[1].estimate_eur)

    def _start_density(self) -> Task[tuple[list[Proposal], list[ContinuationStep]]] | None:
        if self.options.effort == "quick":
            return None
        self.ledger.tell("Density continuation over all routes")
        return self.workers.start(proposals.density_layouts, self.problem, self.ipopt)

    def _without_idle_parts(self) -> Proposal:
        return Proposal("without idle parts", proposals.without_idle_parts(self.problem, self.ledger.best[1]))

    def _density_alone(self) -> None:
        with self._timed("density"):
            rounded = self._density_result(self.workers.start(proposals.density_layouts, self.problem, self.ipopt))
        with self._timed("sizing"):
            self._size(rounded)

    def _answer_early(self, quick: list[Proposal]) -> None:
        """A verified design within moments, for a time limit or Ctrl-C."""
        distinct = list({proposal.layout.key: proposal for proposal in quick}.values())
        # The estimate cannot see that the cheap plants' water may reach a far house too cold.
        warmest = sorted(distinct[4:], key=lambda found: -self.supply.temperature_c[found.layout.producers].min())
        for proposal in distinct[:4] + warmest[:4]:
            if not self.ledger.has_design:
                self.ledger.record(proposal, Sized(start_design(self.supply, proposal.layout), False), by_nlp=False)

    def _annealed(self, quick: list[tuple[Scenario, Proposal]]) -> list[Proposal]:
        """Most runs go to the best scenario, and one to each that is close behind."""
        best_eur = quick[0][1].estimate_eur
        close = [
            scenario for scenario, proposal in quick[1:] if proposal.estimate_eur < best_eur + 0.02 * abs(best_eur)
        ]
        # In a large district luck averages out within one run, so more runs gain little.
        runs = min(
            self.budget.anneals, max(2, self.budget.anneals * _ROUTES_OF_A_DISTRICT // (len(self.problem.routes) + 1))
        )
        scenarios = [quick[0][0]] * runs + close[: runs - 1]
        seeds = np.random.SeedSequence(self.options.seed).generate_state(len(scenarios)).tolist()
        tasks = [
            self.workers.start(proposals.annealed_tree, self.supply, scenario, self.budget.moves_per_chord, seed)
            for scenario, seed in zip(scenarios, seeds, strict=True)
        ]
        return [found for task in tasks if (found := self._result("annealed tree", task)) is not None]

    def _given_layouts(self) -> list[Proposal]:
        problem, given = self.problem, []
        for ids in self.options.known_layouts:
            layout = tidy_layout(problem, np.isin(problem.routes.ids, ids), np.ones(len(problem.producers), bool))
            network = networks(problem, layout.routes)
            if np.isin(network[problem.consumers.node], network[problem.producers.node]).all():
                given.append(Proposal("known layout", layout))
        return given

    def _staged_layouts(self, tree: Proposal) -> list[Proposal]:
        """The estimates do not see which routes can wait, so this one is sized whatever they say."""
        if not self.problem.is_staged:
            return []
        return [
            proposals.tree_by_stages(self.problem, tree.layout, BUDGETS["quick"].moves_per_chord, self.options.seed)
        ]

    def _density_result(self, task: Task[tuple[list[Proposal], list[ContinuationStep]]]) -> list[Proposal]:
        rounded, self.steps = self._result("density", task) or ([], [])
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
        return self._work + self._work / self._sizings <= self.budget.sizing_work

    def _within_budget(self, count: int) -> list[Proposal]:
        chosen = self.ledger.promising(count) if self._has_budget() else []
        self._sizings += len(chosen)
        self._work += sum(
            _WORK_OF_ANY_SIZING + int(found.layout.routes.sum()) * len(self.problem.periods) for found in chosen
        )
        return chosen

    def _size(self, batch: list[Proposal]) -> None:
        self._start_sizing(batch)
        self._finish_sizing()

    def _start_sizing(self, batch: list[Proposal]) -> None:
        for proposal in batch:
            if self.ledger.claim(proposal):
                task = self.workers.start(
                    size_layout, self.supply, proposal.layout, self.ipopt, None, self.budget.retry_work
                )
                self._running.append((proposal, task))
            else:
                self._repeats.append(proposal)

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
