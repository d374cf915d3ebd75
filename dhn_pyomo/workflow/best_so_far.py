"""Shows the best design while a search runs, and finishes that design if Ctrl-C ends the search without a result."""

from collections.abc import Callable
from dataclasses import replace

import geopandas as gpd

from dhn_pyomo.core.design import Design, Solution
from dhn_pyomo.core.problem import Problem
from dhn_pyomo.methods.options import SearchOptions
from dhn_pyomo.results.tables import pipe_layer
from dhn_pyomo.workflow.evaluating import evaluate_design


class BestSoFar:
    """A run has many searches: for each set of plants, and for each choice of consumers. All of them report here."""

    def __init__(self, problem: Problem, show: Callable[[gpd.GeoDataFrame], None]) -> None:
        self._problem, self._show = problem, show
        self._best: Solution | None = None

    def __call__(self, problem: Problem, design: Design) -> None:
        found = Solution(problem, design, "", "interrupted")
        if self._best is None or found.net_cost_eur < self._best.net_cost_eur:
            self._best = found
            self._show(pipe_layer(problem, design))

    def keeping(self, search: Callable[[SearchOptions], Solution], options: SearchOptions) -> Solution:
        try:
            return search(replace(options, on_design=self))
        except (KeyboardInterrupt, SystemError) as error:
            # Compiled code reports Ctrl-C as the cause of a SystemError.
            if self._best is None or not isinstance(error.__cause__ or error, KeyboardInterrupt):
                raise
        if options.progress:
            options.progress("Stopped. Sizing and verifying the best routes so far")
        searched, built = self._best.problem, self._best.design.built
        problem = replace(self._problem, nodes=searched.nodes, routes=searched.routes, services=searched.services)
        left_out = set(problem.consumers.ids) - set(searched.consumers.ids)
        quick = replace(options, effort="quick", time_limit_s=None)
        return replace(evaluate_design(problem, built, options=quick, left_out=left_out), status="interrupted")
