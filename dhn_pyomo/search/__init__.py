"""From a `Problem` to the best verified `Design`.

The entry points load on first use, because Pyomo and Numba are slow to import.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dhn_pyomo.search.designing import density_alone, find_design
    from dhn_pyomo.search.evaluating import evaluate_design
    from dhn_pyomo.search.user_models import build_model, solve_model

__all__ = ["build_model", "density_alone", "evaluate_design", "find_design", "solve_model"]
_MODULES = {
    "build_model": "user_models",
    "density_alone": "designing",
    "evaluate_design": "evaluating",
    "find_design": "designing",
    "solve_model": "user_models",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(name)
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
