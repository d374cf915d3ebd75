"""Turns a choice into a design: routes it, sizes its pipes, and runs it. At the end, proves the best one."""

from dataclasses import replace

import numpy as np

from dhn_pyomo.core.design import Design, Solution
from dhn_pyomo.core.errors import InfeasibleError, NoDesignInTime
from dhn_pyomo.core.limits import CO2_CAP, describe
from dhn_pyomo.core.problem import Bools, Floats, Periods, Problem
from dhn_pyomo.inputs.periods.security import periods_for
from dhn_pyomo.search.budget import Budget
from dhn_pyomo.search.choices import Choice, Given, Trial
from dhn_pyomo.search.options import SearchOptions
from dhn_pyomo.search.planning.refinement import with_ipopt
from dhn_pyomo.search.prices.pricing import with_hourly_prices, with_prices
from dhn_pyomo.search.sizing.diagnosis import explaining
from dhn_pyomo.search.sizing.pipes import designed_pipes, sketched_pipes
from dhn_pyomo.search.whole_year import fitting, keeping, proof
from dhn_pyomo.search.whole_year.committing import (
    as_committed,
    as_in_periods,
    committed,
    critical_periods,
    with_stores_as_plants,
)
from dhn_pyomo.search.whole_year.outcome import broken_additions, design_on_periods, not_served
from dhn_pyomo.search.whole_year.running import Sizing
from dhn_pyomo.search.whole_year.settling import SETTLING_GAIN, Settled, Settler
from dhn_pyomo.search.whole_year.stored_solution import with_hours_and_stores
from dhn_pyomo.solvers.parallel import usable_cores

_ROUNDS = 4
_NEAR_MISS = 0.02


class Designer:
    def __init__(self, options: SearchOptions, budget: Budget, given: Given | None) -> None:
        self._options, self._budget, self._given = options, budget, given
        self._shown_eur, self._finalists = np.inf, 0

    def design(self, choice: Choice) -> Trial:
        """Raises InfeasibleError if it gets no verified design."""
        with explaining(choice.problem):
            if choice.supply is None:
                return Trial(choice, self._pipes(choice.problem, choice))
            given, problem = self._given, choice.problem.with_stores_as_producers()
            jobs, sizes = self._options.jobs or usable_cores(), given.sizes if given else None
            settler = Settler(problem, choice.allowed, jobs, self._budget.is_spent, given is not None, sizes)
            if given is not None and given.least_kw is not None:
                settler = replace(settler, least=np.pad(given.least_kw, (0, len(problem.stores))))
            to_beat_eur = choice.to_beat_eur + float(problem.prices.heat_value_eur.sum())
            hopeless_eur = to_beat_eur + SETTLING_GAIN * abs(to_beat_eur)
            settler = replace(settler, hopeless_eur=hopeless_eur, keeps_sites=choice.joins_sites)
            if given is not None and given.diameter_m is not None:
                return self._on_given_pipes(choice, settler, given.diameter_m)
            return self._on_hours(choice, settler, problem.periods.take(np.arange(0)))

    def prove(self, trial: Trial) -> Solution:
        """Runs every hour. One that fails joins the rows, and the design is fitted or made again."""
        if trial.settled is None or trial.settler is None:
            return self._priced(trial.pipes, None)
        self._budget.tell("Running every hour of the year")
        settler, settled, has_pipes = trial.settler, trial.settled, self._given is not None and self._given.has_pipes
        with self._budget.timed("hourly"), explaining(trial.problem):
            with self._budget.surviving(lambda: True):
                settled = proof.finely_settled(settler, settled)
            for rounds_left in range(_ROUNDS - 1, -1, -1):
                settled = proof.hedged(settler, settled)
                hours = proof.through_the_year(settler, settled, may_widen=not has_pipes)
                misses_cap = proof.above_cap_t(hours) > 0 and settled.planned_co2_t <= CO2_CAP.most_t(trial.problem)
                if has_pipes or not rounds_left or not (hours.fails.any() or misses_cap):
                    break
                settler = proof.with_lessons(settler, settled, hours)
                run = settler.runner(settled.run.diameter_m).run(
                    settler.rows, settler.sizing(settled.supply, settled.run.diameter_m)
                )
                if (settled := fitting.fitted(settler, run, settled.supply, is_near=True)).fails:
                    trial = self._on_hours(
                        replace(trial.choice, supply=settled.supply), settler, critical_periods(settled.run, 0)
                    )
                    settled = trial.settled or settled
            if hours.fails.any() and not has_pipes:
                raise not_served(hours)
            solution = with_hours_and_stores(
                trial.pipes, hours, trial.problem, settled.supply.plan.above_relaxation_eur
            )
            solution = with_hourly_prices(keeping.with_added(solution, hours), settled.supply)
        self._budget.tell(f"whole year: {solution.design.cost.total:,.0f} €")
        return self._priced(solution, (settler, settled))

    def _priced(self, solution: Solution, year: tuple[Settler, Settled] | None) -> Solution:
        if not (self._options.prices and solution.design.verified) or self._budget.status == "interrupted":
            return solution
        self._budget.tell("Finding the prices")
        with self._budget.timed("prices"):
            return with_prices(solution, year, self._options, self._given is not None and self._given.has_pipes)

    def _on_hours(self, choice: Choice, settler: Settler, critical: Periods) -> Trial:
        """Rows that the pipes fail in join the NLP's periods."""
        assert choice.supply is not None
        supply, pressure_share = choice.supply, 1.0
        for _ in range(_ROUNDS):
            sizing = supply.sizing(settler.rows, choice.allowed)
            sizing = sizing if choice.sizes is None else replace(sizing, capacity_kw=choice.sizes)
            pipes, plants = self._pipes_for_plan(choice, settler, sizing, critical, pressure_share)
            with self._budget.timed("settling"):
                diameter_m, sized_kw = pipes.design.diameter_m, np.zeros(len(plants))
                sized_kw[plants] = pipes.design.capacity_kw * ~settler.problem.is_store[plants]
                if choice.is_open:
                    sizing = Sizing(sized_kw > 0, sized_kw)
                sizing = replace(sizing, plants=(sizing.plants | (sized_kw > 0)) & settler.offered(diameter_m))
                runner = settler.runner(diameter_m)
                run = runner.run(settler.rows, sizing, as_in_periods(runner, settler.rows, pipes, plants))
                settled = fitting.fitted(settler, run, supply)
                if not settled.fails:
                    is_final = choice.in_full and self._budget.left()
                    return Trial(choice, pipes, fitting.narrowed(settler, settled) if is_final else settled, settler)
            if not (self._budget.left() and settled.run.fails.any()):
                break
            critical = critical.followed_by(critical_periods(settled.run, len(critical)))
            # The NLP may run a bypass or a trickle more finely than the hours do, and then needs a little room.
            if 1 < (excess := settled.run.operation.pressure_ratio.max()) < 1 + _NEAR_MISS:
                pressure_share /= excess**2
        raise _why_not(settler, settled)

    def _pipes_for_plan(
        self, choice: Choice, settler: Settler, sizing: Sizing, critical: Periods, pressure_share: float
    ) -> tuple[Solution, Bools]:
        """Also the producers of the NLP. The plan takes all water as mixed, so the pipes may need further plants."""
        assert choice.supply is not None
        problem, firm = settler.problem, choice.allowed & settler.problem.is_firm & ~settler.problem.is_store
        sizing = as_committed(problem, sizing, choice.supply)
        beside = firm & np.isin(problem.producers.node, problem.producers.node[sizing.capacity_kw > 0])
        offers = [choice.allowed & ~problem.is_store] if choice.is_open else [sizing.plants, sizing.plants | beside]
        plain = with_stores_as_plants(problem.with_less_pressure(pressure_share), sizing, choice.supply)
        for plants in offers:
            known = (
                replace(plain, periods=periods_for(plain, plants).followed_by(critical))
                .on_periods()
                .with_producers(plants)
            )
            is_rough = not choice.in_full or problem.catalogue is not None
            if not choice.is_open:
                known = committed(known, sizing, plants, choice.supply, is_rough, choice.joins_sites)
            try:
                return self._pipes(known, choice), plants
            except InfeasibleError as error:
                if isinstance(error, NoDesignInTime) or np.array_equal(plants, offers[-1]):
                    raise
        raise AssertionError

    def _pipes(self, problem: Problem, choice: Choice) -> Solution:
        options = replace(self._options.until(self._budget.deadline), hint=choice.routes, on_design=None)
        given = self._given
        if choice.lowers:
            built = np.isin(problem.routes.ids, choice.routes)
            given = Given(built, None, None, np.zeros(len(problem.stores)))
        if not choice.in_full or choice.lowers:
            options = replace(with_ipopt(options), effort="quick", progress=None, known_layouts=())
        elif choice.supply is not None:
            options, self._finalists = (
                replace(options, effort="quick") if self._finalists else options,
                self._finalists + 1,
            )
        if choice.supply is None and self._options.on_design and not choice.lowers:
            options = replace(options, on_design=self._show)
        design = sketched_pipes if choice.supply is not None and not choice.in_full else designed_pipes
        with self._budget.timed("other_plant_sets"):
            solution = design(problem, options, given)
            for stage, seconds in solution.timings_s.items():
                self._budget.timings_s[stage] += seconds
        self._budget.note(solution.status)
        return solution

    def _show(self, problem: Problem, design: Design) -> None:
        net_eur = design.cost.total - problem.prices.heat_value_eur.sum()
        if net_eur < self._shown_eur and self._options.on_design:
            self._shown_eur = net_eur
            self._options.on_design(problem, design)

    def _on_given_pipes(self, choice: Choice, settler: Settler, diameter_m: Floats) -> Trial:
        """No short hour refuses them."""
        assert choice.supply is not None
        with self._budget.timed("settling"):
            run = settler.runner(diameter_m).run(settler.rows, settler.sizing(choice.supply, diameter_m))
            settled = fitting.on_given_pipes(settler, run, choice.supply)
        return Trial(
            choice, Solution(choice.problem, design_on_periods(settled.run), "hourly dispatch"), settled, settler
        )


def _why_not(settler: Settler, settled: Settled) -> InfeasibleError:
    """The kinds of hour were run without minimum loads."""
    run = settled.run
    if broken := broken_additions(run):
        return InfeasibleError(f"{describe(broken[0])} {keeping.USE_EXTEND}")
    if not run.fails.any():
        run = proof.runner_with_min_loads(settler, run).run(
            run.rows, replace(run.sizing, capacity_kw=run.capacity_kw), run.operation
        )
    if not run.fails.any():
        return InfeasibleError("No sizes of the plants and stores serve every hour; allow a larger plant or store.")
    return not_served(run)
