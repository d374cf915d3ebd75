"""Says in words why the nearest design is not feasible."""

from dhn_pyomo.core.design import TOLERANCE, Design
from dhn_pyomo.core.errors import InfeasibleError
from dhn_pyomo.limits import MASS, describe, rule_of

_MOST_LINES = 8


def infeasible(nearest: Design, subject: str = "No feasible design was found") -> InfeasibleError:
    broken = [check for check in nearest.checks if check.excess > TOLERANCE]
    causes = [check for check in broken if rule_of(check) is MASS]
    causes = causes or [check for check in broken if rule_of(check).precedence] or broken
    causes.sort(key=lambda check: (-rule_of(check).precedence, -check.excess))
    lines = [f"- {describe(check)}" for check in causes[:_MOST_LINES]]
    lines += [f"- and {len(causes) - _MOST_LINES} more."] * (len(causes) > _MOST_LINES)
    return InfeasibleError("\n".join([f"{subject}. With the limits allowed to stretch as little as possible:", *lines]))
