"""What a search has proposed, sized and found so far."""

from collections.abc import Callable, Iterable
from itertools import filterfalse

from dhn_pyomo.core import clock
from dhn_pyomo.core.design import Candidate, Design
from dhn_pyomo.core.layout import Layout, joins
from dhn_pyomo.core.limits import describe
from dhn_pyomo.core.problem import Problem
from dhn_pyomo.search.routes.scenario import to_be_joined
from dhn_pyomo.search.routes.trees import ADDITION, Proposal
from dhn_pyomo.search.sizing.nlp_sizing import Sized, better

_FAMILY_DOUBT = 0.025
"""How far, as a share of the cost, the estimate may err for a way of joining the producers that was never sized."""


class Ledger:
    def __init__(self, problem: Problem, tell: Callable[[str], None]) -> None:
        self.tell, self._began, self._plants_are_paid = tell, clock.now(), problem.commitment is not None
        self._problem, self._to_be_joined = problem, to_be_joined(problem)
        self.on_design: Callable[[Design], None] | None = None
        self.candidates: list[Candidate] = []
        self.failures: list[str] = []
        """Each task that raised an error or crashed, with the reason."""
        self.trusted_family: bytes | None = None
        """Its estimates are taken to rank its layouts rightly."""
        self._best: tuple[Layout, Sized] | None = None
        self._waiting: dict[bytes, Proposal] = {}
        self._taken: set[bytes] = set()
        self._sized: dict[bytes, tuple[Layout, Sized]] = {}
        self._error_eur: dict[bytes, float] = {ADDITION: 0.0}
        """For each family, the true cost less the estimate."""

    @property
    def best(self) -> tuple[Layout, Design]:
        """The cheapest verified design; while there is none, the one that came nearest."""
        assert self._best is not None
        return self._best[0], self._best[1].design

    @property
    def has_design(self) -> bool:
        return self._best is not None and self._best[1].design.verified

    @property
    def has_sized(self) -> bool:
        """Whether any layout has come back from its NLP."""
        return bool(self._sized)

    @property
    def any_nlp_converged(self) -> bool:
        return bool(self._optimised)

    @property
    def _optimised(self) -> list[Layout]:
        return [layout for layout, sized in self._sized.values() if sized.is_optimal]

    def propose(self, proposals: Iterable[Proposal]) -> None:
        for proposal in proposals:
            if not self.is_taken(proposal):
                self._waiting.setdefault(proposal.layout.key, proposal)

    def is_taken(self, proposal: Proposal) -> bool:
        """If the plants are paid for already, the same routes with fewer of them cannot gain, and count as taken."""
        layout = proposal.layout
        is_known = layout.key in self._taken or (self._plants_are_paid and any(map(layout.is_within, self._optimised)))
        return is_known or self._is_barred(layout)

    def _is_barred(self, layout: Layout) -> bool:
        return bool(self._to_be_joined.any()) and not joins(self._problem, layout.routes, self._to_be_joined)

    def claim(self, proposal: Proposal) -> bool:
        """Marks a layout as being sized; False if it was already."""
        is_new = not self.is_taken(proposal)
        self._taken.add(proposal.layout.key)
        self._waiting.pop(proposal.layout.key, None)
        return is_new

    def promising(self, count: int) -> list[Proposal]:
        """Those that may beat the best design, by their expected cost; only one of a family that was never sized."""
        errors_eur = [error for family, error in self._error_eur.items() if family != ADDITION]
        usual_error_eur = min(errors_eur, default=0.0)
        chosen: list[Proposal] = []

        def expected_eur(proposal: Proposal) -> float:
            return proposal.estimate_eur + self._error_eur.get(proposal.family, usual_error_eur)

        waiting = sorted(filterfalse(self.is_taken, self._waiting.values()), key=expected_eur)
        to_beat_eur = self.best[1].cost.total if self.has_design and self._sized else float("inf")
        for proposal in waiting:
            is_known = proposal.family in self._error_eur
            doubt_eur = proposal.doubt_eur if is_known else _FAMILY_DOUBT * abs(proposal.estimate_eur)
            doubt_eur = -1.0 if is_known and proposal.family == self.trusted_family else doubt_eur
            has_twin = not is_known and any(other.family == proposal.family for other in chosen)
            if len(chosen) < count and not has_twin and not expected_eur(proposal) - doubt_eur >= to_beat_eur:
                chosen.append(proposal)
        return chosen

    def record(self, proposal: Proposal, sized: Sized, by_nlp: bool = True) -> None:
        if self._is_barred(proposal.layout):
            return
        design, note = sized.design, ""
        if by_nlp:
            self._sized[proposal.layout.key] = proposal.layout, sized
            if proposal.family and design.verified:
                self._error_eur.setdefault(proposal.family, design.cost.total - proposal.estimate_eur)
        if not design.verified:
            note = describe(max(design.checks, key=lambda check: check.excess))
        elif not sized.converged:
            note = "IPOPT did not converge; this is the best verified point" if by_nlp else "sized by rule of thumb"
        if self._best is None or better(self._best[1], sized) is sized:
            self._best = proposal.layout, sized
            if self.on_design and design.verified:
                self.on_design(design)
        self._list(proposal.origin, design.cost.total if design.verified else None, note)

    def record_again(self, proposal: Proposal) -> None:
        """Lists a layout that was sized under another origin."""
        _, sized = self._sized.get(proposal.layout.key, (None, None))
        if sized is not None and sized.design.verified:
            self._list(proposal.origin, sized.design.cost.total, "the same layout as an earlier candidate")

    def record_failure(self, origin: str, reason: str) -> None:
        self.failures.append(f"{origin.capitalize()}: {reason}")
        self.candidates.append(Candidate(origin, None, clock.now() - self._began, reason))
        self.tell(f"Warning: {origin} failed. {reason}")

    def _list(self, origin: str, cost_eur: float | None, note: str) -> None:
        self.candidates.append(Candidate(origin, cost_eur, clock.now() - self._began, note))
        self.tell(f"{origin}: " + ("no verified design" if cost_eur is None else f"{cost_eur:,.0f} €"))
