"""Says which choice to design next, and learns from each design.

A choice is dropped only if its optimistic estimate cannot beat the best design, or after it was designed.
"""

from dataclasses import replace

import numpy as np

from dhn_pyomo.core.errors import InfeasibleError, NoDesignInTime
from dhn_pyomo.core.limits import CO2_CAP
from dhn_pyomo.core.problem import Bools, Problem
from dhn_pyomo.search.budget import Budget
from dhn_pyomo.search.choices import Choice, Given, Trial
from dhn_pyomo.search.classing import lower_classes
from dhn_pyomo.search.district import District
from dhn_pyomo.search.districts import Districts
from dhn_pyomo.search.options import SearchOptions
from dhn_pyomo.search.routes.proposals import plants_worth_a_network_of_their_own
from dhn_pyomo.search.succession import succeeded

NEGLIGIBLE_GAIN = 5e-4
"""Of the lifetime cost. Less is within what two searches differ by."""
_MOST_SKETCHES = {"quick": 10, "normal": 10, "thorough": 16}
"""For one set of consumers."""
_MOST_DISTRICTS = {"quick": 4, "normal": 4, "thorough": 12}
_SKETCH_DOUBT, _FINALISTS = 0.008, 2
"""A full design may gain this much more on one sketch than on another."""
_ROUTES_OF_A_TOWN = 5000
"""A full design of so many takes minutes. Luck averages out in it, so it gains nearly the same on every sketch."""
_CLEARLY_ABOVE_CAP = 1.1
"""Neither better pipes nor the single hours change a design's emissions by this factor."""
_MOST_ALTERNATIVES = 3
_MOST_NAMED_PLANTS = 8


class Planner:
    def __init__(self, problem: Problem, options: SearchOptions, budget: Budget, given: Given | None) -> None:
        self._stated, self._options, self._budget, self._given = problem, options, budget, given
        self._has_pipes = given is not None and given.has_pipes
        # The cap's row is added only once a design breaks it, so a cap that the cheapest design keeps changes nothing.
        is_free = problem.is_on_whole_year and options.time_limit_s is None and not self._has_pipes
        with budget.timed("plant_sets"):
            self.districts = Districts(problem.with_co2_cap(None) if is_free else problem, options, budget, given)
        self._forget()

    def _forget(self) -> None:
        self.trials: list[Trial] = []
        self.failures: list[tuple[Choice, InfeasibleError]] = []
        self.undesigned: list[Choice] = []
        """Alternatives to the best design that were only estimated."""
        self._finalists: dict[Trial, Choice] = {}
        self._done: set[object] = set()

    def has_design(self) -> bool:
        return bool(self.trials)

    @property
    def best(self) -> Trial:
        """Another formulation was asked for its own design, even if a sketch is cheaper."""
        is_rival = self._options.formulation != "density"
        return min(self.trials, key=lambda trial: (is_rival and not trial.choice.in_full, trial.rank))

    def best_or_error(self) -> Trial:
        if self.trials:
            return self.best
        if self._budget.status == "time_limit":
            raise NoDesignInTime(f"No design was verified within {self._options.time_limit_s:g} s; raise --time-limit.")
        raise (
            self.failures[-1][1] if self.failures else InfeasibleError("The producers are too small for any consumer.")
        )

    def most_promising(self) -> Choice | None:
        is_rival_due = self._options.formulation != "density" and not self._finalists
        if not self._budget.left() and (self.trials or self.failures):
            return self._finalist() if is_rival_due and self.trials and self._budget.status == "time_limit" else None
        with self._budget.timed("plant_sets"):
            if (choice := self._with_sites_joined() or self._sketch()) is not None or not self.trials:
                return choice or self._last_resort()
            if self.best.co2_t > _CLEARLY_ABOVE_CAP * CO2_CAP.most_t(self._stated) and self.learn_cap():
                return self.most_promising()
            better = self._separate_networks() or self._without_a_plant() or self._finalist() or self._other_types()
            better = better or self._lower_classes()
            return better or self._required_alone() or self._without_a_plant(is_for_the_list=True)

    def learn(self, trial: Trial) -> None:
        sketch = next(
            (sketch for sketch, choice in self._finalists.items() if choice.token is trial.choice.token), None
        )
        if sketch is not None and sketch.rank < trial.rank and self._options.formulation == "density":
            trial = replace(
                sketch,
                choice=replace(sketch.choice, in_full=True),
                pipes=trial.pipes if sketch.settled else sketch.pipes,
            )
        if (first := trial.choice.lowers) is not None:
            seconds = sum(trial.pipes.timings_s.values())
            trial = replace(trial, pipes=succeeded(first.pipes, trial.pipes, "lower pressure classes", seconds))
        is_best = not self.trials or trial.rank < self.best.rank
        self.trials.insert(0, trial)
        if is_best and self._options.on_design and trial.settled is not None:
            self._options.on_design(*trial.on_periods())
        if trial.settled is not None or not trial.choice.in_full:
            self._budget.tell(
                f"{self.describe(trial.choice, trial.built)}: {trial.cost_eur:,.0f} €{self._best_so_far()}"
            )
        if self._budget.left():
            with self._budget.timed("plant_sets"):
                self.districts.learn(trial, is_best)

    def learn_failure(self, choice: Choice, error: InfeasibleError) -> None:
        self.failures.append((choice, error))
        if isinstance(error, NoDesignInTime):
            self._budget.note("time_limit")
        elif choice.lowers:
            self._budget.tell("lower pressure classes: no verified design")
        elif choice.supply is not None or not choice.in_full:
            self._budget.tell(f"{self.describe(choice, choice.planned)}: no verified design")
            self.districts.learn_failure(choice)

    def learn_unproven(self, trial: Trial, error: InfeasibleError) -> None:
        """Its hours failed, so the next best design takes its place."""
        self.trials = [other for other in self.trials if other.settled is not trial.settled]
        self.failures.append((trial.choice, error))

    def learn_cap(self) -> bool:
        """False if the cap is known already."""
        if self.districts.whole.economics.co2_cap_t_per_year is not None:
            return False
        if self._budget.status == "interrupted":
            raise KeyboardInterrupt
        self._budget.tell(f"The cheapest design emits {self.best.co2_t:,.1f} t of CO₂. Designing under the cap")
        self.districts.restart(self._stated.economics.co2_cap_t_per_year)
        self._forget()
        return True

    def describe(self, choice: Choice, built: Bools) -> str:
        names = [*choice.problem.producers.ids, *(store.name for store in choice.problem.stores)]
        names = [name for name, is_built in zip(names, built, strict=False) if is_built]
        parts = [" + ".join(names) if len(names) <= _MOST_NAMED_PLANTS else f"{len(names)} plants"] * bool(names)
        if self._stated.consumers.optional.any():
            parts.insert(0, f"{len(choice.problem.consumers):,} of {len(self._stated.consumers):,} consumers")
        return ", ".join(parts)

    def _best_so_far(self) -> str:
        if self._stated.consumers.optional.any():
            return f"; best net present value so far {-self.best.net_eur:,.0f} €"
        return f"; best so far {self.best.cost_eur:,.0f} €" * (self.best is not self.trials[0])

    def _sketch(self) -> Choice | None:
        begun = [district for district in self.districts if district.taken]
        has_room = sum(map(self._has_design, begun)) < _MOST_DISTRICTS[self._options.effort]
        waiting = [
            district
            for district in (self.districts if has_room else begun)
            if len(district.taken) < _MOST_SKETCHES[self._options.effort] and district.waiting is not None
        ]
        district = min(waiting, key=self._promise_eur, default=None)
        if district is None or self._promise_eur(district) >= self._to_beat_eur():
            return None
        return self._ready(district.take())

    def _with_sites_joined(self) -> Choice | None:
        """The router sees no yearly limit, so it may have left out or parted the sites that keep it together."""
        if self._given is not None or len(set(self._stated.producers.node)) < 2:
            return None
        to_beat_eur = self._to_beat_eur()
        tried = [(trial.choice, trial) for trial in self.trials] + [(choice, None) for choice, _ in self.failures]
        for choice, trial in tried:
            is_due = choice.has_yearly_limit and -np.inf < choice.promise_eur < to_beat_eur
            if is_due and not (trial and trial.joins(choice.planned)) and self._is_new(choice.token):
                return replace(choice, joins_sites=True, to_beat_eur=to_beat_eur)
        return None

    def _to_beat_eur(self) -> float:
        if not self.trials or self.best.gives_up_a_limit:
            return np.inf
        return self.best.net_eur - NEGLIGIBLE_GAIN * abs(self.best.cost_eur)

    def _has_design(self, district: District) -> bool:
        return any(district.holds(trial.choice) for trial in self.trials)

    def _promise_eur(self, district: District) -> float:
        """What a design has shown holds for the consumers that it shares with this choice. The rest is optimistic."""
        assert (choice := district.waiting) is not None
        shown_eur = [
            (trial.net_eur - trial.choice.promise_eur) * district.share_in_common(trial.problem)
            for trial in self.trials
            if trial.choice.kind == choice.kind and np.isfinite(trial.choice.promise_eur) and trial.choice.allowed.all()
        ]
        return choice.promise_eur + max(shown_eur, default=0.0)

    def _ready(self, choice: Choice) -> Choice:
        return replace(self.districts.ready(choice), to_beat_eur=self._to_beat_eur())

    def _last_resort(self) -> Choice | None:
        """The plan does not see the pipes, which may need a plant that it has no use for, or less heat loss."""
        return next((choice for name, choice in self.districts.last_resorts() if self._is_new(name)), None)

    def _separate_networks(self) -> Choice | None:
        best = self.best
        if best.settled is None or self._given or not self._is_new("separate networks"):
            return None
        plants = best.built[: len(best.problem.producers)]
        apart = plants_worth_a_network_of_their_own(
            replace(best.problem.on_periods(), stores=()), plants, self._options.seed
        )
        if not apart.any():
            return None
        allowed = np.pad(plants | apart, (0, len(best.problem.stores)), constant_values=True)
        return Choice(best.problem, allowed, best.settled.supply, is_open=True)

    def _required_alone(self) -> Choice | None:
        """The result says what the optional consumers gain against it."""
        required = ~self.districts.whole.consumers.optional
        if not (self.districts.is_chosen and required.any() and not required.all()):
            return None
        district = self.districts.of(required)
        return None if district.taken or district.waiting is None else self._ready(district.take())

    def _without_a_plant(self, is_for_the_list: bool = False) -> Choice | None:
        """The best design without one of its plants: if that may be cheaper, or as an alternative for the result."""
        best = self.best
        if best.settled is None or self._has_pipes:
            return None
        district, each = self.districts.holding(best.choice), np.eye(len(best.built), dtype=bool)
        for plant in np.flatnonzero(best.built[: len(best.problem.producers)]):
            if (
                self._is_new((district, plant))
                and (choice := district.first_with(~each[plant], best.built)) is not None
            ):
                self.undesigned.append(choice)
        own = [trial for trial in self.trials if district.holds(trial.choice)]
        listed = sum(not trial.choice.allowed.all() for trial in own)
        has_no_list = self._options.effort == "quick" or self._stated.has_pathway
        if is_for_the_list and (has_no_list or listed >= _MOST_ALTERNATIVES):
            return None
        for choice in sorted(filter(district.holds, self.undesigned), key=lambda choice: choice.promise_eur):
            known = [trial for trial in own if not (trial.built & ~choice.allowed).any()]
            known_eur = min((trial.net_eur for trial in known), default=np.inf)
            is_promising = choice.promise_eur < (known_eur if is_for_the_list else self._to_beat_eur())
            if is_promising and all(trial.choice.kind != choice.kind for trial in known):
                self.undesigned.remove(choice)
                return self._ready(choice)
        return None

    def _finalist(self) -> Choice | None:
        """The best sketch in full, and one that is close and differs in its pipes."""
        sketches = sorted((trial for trial in self.trials if not trial.choice.in_full), key=lambda trial: trial.rank)
        is_rival = self._options.formulation != "density"
        if self._has_pipes or not sketches:
            return None
        if sketches[0].settled is None and self._options.effort == "quick" and not is_rival:
            return None
        done, is_thorough = [sketch.pipes_key for sketch in self._finalists], self._options.effort == "thorough"
        for sketch in sketches:
            is_close = sketch.net_eur <= sketches[0].net_eur + _SKETCH_DOUBT * abs(sketch.cost_eur)
            is_close &= not sketch.gives_up_a_limit
            is_close &= sketch.settled is not None and self.districts.holding(sketch.choice).holds(sketches[0].choice)
            is_close &= int(np.count_nonzero(sketch.diameter_m)) < _ROUTES_OF_A_TOWN or is_thorough
            is_due = sketch is sketches[0] or (is_close and len(done) < _FINALISTS)
            if is_due and sketch.pipes_key not in done and not (is_rival and done):
                self._finalists[sketch] = choice = self.districts.in_full(sketch)
                self._budget.tell(f"Designing in full for {self.describe(choice, sketch.built)}")
                return choice
        return None

    def _other_types(self) -> Choice | None:
        """Where there was no sketch to choose them from."""
        if self._finalists or not self._is_new("types of pipe"):
            return None
        choice = self.districts.in_full(best := self.best)
        return None if choice.problem is best.problem else choice

    def _lower_classes(self) -> Choice | None:
        """Ever lower, while that may pay. A choice that failed is proposed again, which ends the move."""
        has_sizes = self._given is not None and self._given.capacity_kw is not None
        firsts = [trial for trial in self.trials if not trial.choice.lowers]
        if self._has_pipes or has_sizes or not firsts or not self.best.classes_eur:
            return None
        first = min(firsts, key=lambda trial: trial.rank)
        own = (trial for trial in self.trials if trial.choice.lowers and trial.choice.routes == first.routes)
        choice = lower_classes(first, next(own, first), self._to_beat_eur())
        if choice is None or not self._is_new((first, choice.problem.routes.rating_pa.tobytes())):
            return None
        self._budget.tell("Trying lower pressure classes")
        return choice

    def _is_new(self, step: object) -> bool:
        is_new = step not in self._done
        self._done.add(step)
        return is_new
