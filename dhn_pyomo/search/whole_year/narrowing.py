"""Takes pipes one catalogue size down where a hotter peak pays for it.

Sizes are chosen at the NLP's flows, which often put many pipes just above a size. More of the hottest plant lowers all
flows at once. That gains nothing with continuous bores, so the NLP does not see it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dhn_pyomo.core.limits import least_diameter_m
from dhn_pyomo.core.problem import Floats
from dhn_pyomo.search.whole_year import widening
from dhn_pyomo.search.whole_year.outcome import design_on_periods
from dhn_pyomo.search.whole_year.running import Run, Runner
from dhn_pyomo.verify.own_peaks import least_diameters_m

_OVERSIZES = (1.05, 1.1, 1.17)
"""By how much the bore that the design rules ask for may exceed the next size down."""
_WORTH_A_RUN = 1e-3
"""Of the lifetime cost: what the narrower pipes must save in their price."""


def for_a_hotter_peak(run: Run, jobs: int) -> Iterator[Run]:
    """Those that gain. The dispatch builds the hottest plant as large as these pipes need, or they widen again."""
    if run.problem.catalogue is None or not widening.cooler_kw(run, run.sizing.plants):
        return
    sizing = replace(run.sizing, capacity_kw=run.capacity_kw)
    for narrower_m in _narrower_pipes(run):
        tried = widening.within_rules(Runner(run.problem, narrower_m, jobs).run(run.rows, sizing, run.operation), jobs)
        if not tried.fails.any() and widening.gains(run, tried):
            tried = widening.for_own_peaks(tried, jobs)
            if not tried.fails.any() and widening.gains(run, tried):
                yield tried


def _narrower_pipes(run: Run) -> Iterator[Floats]:
    """Only pipes that the design rules keep from the next size down. The others are as wide as they are by choice."""
    problem, diameter_m = run.problem, run.diameter_m
    assert problem.catalogue is not None
    bores_m, pipe_eur = problem.catalogue.diameter_m, problem.prices.pipe_eur
    size = np.searchsorted(bores_m, diameter_m * (1 - 1e-5)) - 1
    below_m = np.where((size >= 0) & ~problem.routes.existing, bores_m[size], diameter_m)
    needed_m = np.maximum(
        least_diameter_m(problem, run.operation.largest_route_flow_m3_per_s),
        least_diameters_m(problem, design_on_periods(run)),
    )
    last_m = diameter_m
    for oversize in _OVERSIZES:
        narrower_m = np.where((below_m < needed_m) & (needed_m <= oversize * below_m), below_m, diameter_m)
        if (pipe_eur(last_m) - pipe_eur(narrower_m)).sum() > _WORTH_A_RUN * abs(run.cost_eur):
            yield (last_m := narrower_m)
