"""Design district heating networks: routes, diameters and plant capacities at the least lifetime cost.

The names below and `dhn_pyomo.figures` are the public API. They load on first use, so that the command starts fast.
"""

from importlib import import_module
from typing import Any

_MODULE_OF = {
    "Case": "assembly.load",
    "CaseEditor": "editing.editor",
    "Comparison": "comparison.comparison",
    "InfeasibleError": "core.errors",
    "InputError": "core.errors",
    "IpoptSolver": "solvers.pyomo_plugin",
    "Result": "workflow.result",
    "Study": "studies.study",
    "build_model": "api.modelling",
    "check": "api.preparing",
    "compare": "api.comparing",
    "evaluate": "api.solving",
    "export": "api.exporting",
    "init": "api.preparing",
    "load_case": "assembly.load",
    "read_result": "workflow.result",
    "solve": "api.solving",
    "solve_model": "api.modelling",
    "study": "api.studying",
}
__all__ = [*_MODULE_OF, "figures"]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("dhn-pyomo")
    if name == "figures":
        return import_module(f"{__name__}.figures")
    if name in _MODULE_OF:
        return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
