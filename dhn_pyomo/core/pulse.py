"""Signs of life: a long step says what it is doing, so that no wait is silent and a caller can stop it."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar

from dhn_pyomo.core.compile_notice import announcing_compilation

_QUIET_S = 3.0


class _Teller:
    def __init__(self, progress: Callable[[str], None]) -> None:
        self._progress, self._told, self._process = progress, time.monotonic(), os.getpid()

    def __call__(self, line: str) -> None:
        self._told = time.monotonic()
        self._progress(line)

    def pulse(self, doing: str) -> None:
        # A forked worker inherits this, but the caller's function belongs to the caller's process.
        if time.monotonic() > self._told + _QUIET_S and os.getpid() == self._process:
            self(f"still working on {doing}")


_teller: ContextVar[_Teller | None] = ContextVar("teller", default=None)


@contextmanager
def pulsing(progress: Callable[[str], None] | None) -> Iterator[Callable[[str], None] | None]:
    """Gives the function to use in place of `progress`. Within, `pulse` speaks whenever that has been quiet."""
    teller = None if progress is None else _Teller(progress)
    notice = announcing_compilation(teller) if teller and _teller.get() is None else nullcontext()
    token = _teller.set(teller)
    try:
        with notice:
            yield teller
    finally:
        _teller.reset(token)


def pulse(doing: str) -> None:
    """Call it often from any long loop. Like Ctrl-C, the caller's function may raise KeyboardInterrupt here."""
    if (teller := _teller.get()) is not None:
        teller.pulse(doing)
