"""The two jobs on a problem: finding a design, and pricing a given one. Planning features wrap both."""

from dhn_pyomo.designing.evaluating import evaluate_design
from dhn_pyomo.designing.finding import find_design

__all__ = ["evaluate_design", "find_design"]
