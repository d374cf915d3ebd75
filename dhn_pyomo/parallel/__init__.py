"""Tasks side by side, in local processes or on a Dask cluster. A task that fails is an outcome, not the end."""

from dhn_pyomo.parallel.local import usable_cores
from dhn_pyomo.parallel.outcome import Outcome
from dhn_pyomo.parallel.run import run_side_by_side

__all__ = ["Outcome", "run_side_by_side", "usable_cores"]
