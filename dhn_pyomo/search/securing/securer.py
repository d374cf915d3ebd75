"""The limits on broken pipes in the search's loop: their price for each design, and the move that drops consumers."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dhn_pyomo.core.design import Solution
from dhn_pyomo.core.errors import InfeasibleError
from dhn_pyomo.core.problem import Bools
from dhn_pyomo.search.budget import Budget
from dhn_pyomo.search.choices import Choice, Given, Trial
from dhn_pyomo.search.districts import Districts
from dhn_pyomo.search.securing.plans import Plan, are_kept, planned
from dhn_pyomo.search.securing.shedding import kept_consumers
from dhn_pyomo.search.sizing.diagnosis import explaining
from dhn_pyomo.verify.breaks import check_breaks

_MOST_SMALLER_SETS = 6


class Securer:
    def __init__(
        self, design: Callable[[Choice], Trial], districts: Districts, budget: Budget, given: Given | None
    ) -> None:
        problem = districts.whole
        has_choice = problem.is_on_whole_year or districts.is_chosen or bool(problem.boosters)
        self._is_on = problem.security.limits_breaks and given is None and has_choice
        self._design, self._districts, self._budget = design, districts, budget
        self._waiting: list[Bools] = []
        self._sets_left, self._has_design = _MOST_SMALLER_SETS, False
        self._insecure: list[tuple[Choice, float]] = []
        """Each choice that was designed, with its net cost before the limits."""

    def design(self, choice: Choice) -> Trial:
        """With the price of its security. Raises InfeasibleError if nothing secures it."""
        trial = self._design(choice)
        if not self._is_on:
            return trial
        self._insecure.append((choice, trial.net_eur))
        problem, design = trial.on_periods()
        if not are_kept(check_breaks(problem, design)):
            try:
                with explaining(problem):
                    plan = planned(problem, design, design.diameter_m, True, self._budget.is_spent)
            except InfeasibleError:
                self._propose(trial, None)
                raise
            more_eur = plan.eur(problem) - Plan(design.diameter_m, design.capacity_kw, []).eur(problem)
            more_eur += _dearer_operation_eur(trial, plan)
            self._propose(trial := replace(trial, security_eur=max(more_eur, 0.0)), plan)
        self._has_design = True
        return trial

    def fewer_consumers(self) -> Choice | None:
        """A set that needs less security than one that was designed."""
        while self._waiting and self._sets_left and (self._budget.left() or not self._has_design):
            district = self._districts.of(self._waiting.pop())
            if not district.taken and district.waiting is not None:
                self._sets_left -= 1
                return self._districts.ready(district.take())
        return None

    def with_forgone(self, solution: Solution, best: Trial) -> Solution:
        """Adds what the best of all designs would gain on this one, were there no limits."""
        if not self._is_on:
            return solution
        own = [(choice, eur) for choice, eur in self._insecure if choice.problem.economics == best.problem.economics]
        # Sketches are compared with sketches.
        own = [pair for pair in own if not pair[0].in_full] or own
        alike = [eur for c, eur in own if np.array_equal(c.problem.consumers.ids, best.problem.consumers.ids)]
        chosen_eur = max(best.net_eur - best.security_eur, min(alike, default=-np.inf))
        forgone_eur = max(chosen_eur - min(eur for _, eur in own), 0.0)
        return replace(solution, extras=solution.extras | {"security": {"forgone_eur": forgone_eur}})

    def _propose(self, trial: Trial, plan: Plan | None) -> None:
        if self._districts.is_chosen and not trial.choice.in_full:
            kept = set(trial.problem.consumers.ids[kept_consumers(trial, plan)])
            if 0 < len(kept) < len(trial.problem.consumers):
                self._waiting.append(np.array([name in kept for name in self._districts.whole.consumers.ids]))


def _dearer_operation_eur(trial: Trial, plan: Plan) -> float:
    """A ring loses heat, and may lead a cool source's water past the place where it was blended.

    Rows that fail are not counted: the pipes are sized for them later.
    """
    if trial.settled is None or trial.settler is None or np.array_equal(plan.diameter_m > 0, trial.diameter_m > 0):
        return 0.0
    run = trial.settled.run
    secure = trial.settler.runner(plan.diameter_m).again(run)
    return run.with_rows_of(secure, ~secure.fails).steered_eur - run.steered_eur
