"""How a task ended."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from dhn_pyomo.core.errors import InfeasibleError, InputError, NoDesignInTime

T = TypeVar("T")
Status = Literal["done", "infeasible", "bad_input", "failed", "crashed", "timed_out", "interrupted"]


@dataclass(frozen=True)
class Outcome(Generic[T]):
    status: Status
    value: T | None = None
    """What the task returned, if it is done."""
    reason: str = ""
    """Why it is not."""
    seconds: float = 0.0


def attempt(task: Callable[[], T]) -> Outcome[T]:
    """Runs the task in this process."""
    started = time.perf_counter()
    status: Status
    try:
        return Outcome("done", task(), seconds=time.perf_counter() - started)
    except InfeasibleError as error:
        status, reason = "timed_out" if isinstance(error, NoDesignInTime) else "infeasible", str(error)
    except InputError as error:
        status, reason = "bad_input", str(error)
    except Exception as error:
        status, reason = "failed", f"{type(error).__name__}: {error}"
    return Outcome(status, reason=reason, seconds=time.perf_counter() - started)
