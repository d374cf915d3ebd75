"""The ways in which a run ends without a design."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dhn_pyomo.core.design import Design


class InputError(Exception):
    """Bad input (exit status 2). Each problem names the file, the row or feature, and the fix."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class InfeasibleError(Exception):
    """No feasible design was found (exit status 3). The message names the period, the place and the limit."""

    nearest: "Design | None" = None
    """The design that breaks the limits least, until it has been explained."""


class NoDesignInTime(InfeasibleError):
    """The time limit came before any verified design, which says nothing about the case."""
