"""One task in a fresh process, so that a solver that hangs or crashes takes nothing else with it.

It is a plain subprocess rather than multiprocessing's: users' scripts need no main guard, and Dask's daemonic
workers may start it.
"""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from dhn_pyomo.core.threads import ONE_THREAD
from dhn_pyomo.parallel.outcome import Outcome, attempt

_GRACE_S = 15.0
_CHILD = "import sys; from dhn_pyomo.parallel.process import serve; serve(sys.argv[1])"


def run_in_process(pickled_task: bytes, timeout_s: float | None, stop: threading.Event | None = None) -> Outcome[Any]:
    """Setting `stop` sends the task a Ctrl-C, after which it has a few seconds to return what it has."""
    started = time.perf_counter()
    with tempfile.TemporaryDirectory(prefix="dhn-solve-") as directory:
        folder = Path(directory)
        (folder / "task").write_bytes(pickled_task)
        with _start(folder) as child:
            try:
                ended = _wait(child, timeout_s, stop or threading.Event())
            finally:
                _kill(child)
        seconds = time.perf_counter() - started
        if (folder / "outcome").exists():
            return pickle.loads((folder / "outcome").read_bytes())
        if stop and stop.is_set():
            return Outcome("interrupted", reason="It was interrupted.", seconds=seconds)
        if not ended:
            return Outcome("timed_out", reason=f"It gave no answer within {timeout_s:g} s.", seconds=seconds)
        last_words = (folder / "log").read_text(errors="replace").strip().splitlines()[-1:]
        reason = " ".join([f"Its process ended with status {child.returncode}.", *last_words])
        return Outcome("crashed", reason=reason, seconds=seconds)


def serve(directory: str) -> None:
    """The child's side."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    folder = Path(directory)
    threading.Thread(target=_die_with_parent, args=(folder,), daemon=True).start()
    outcome = attempt(pickle.loads((folder / "task").read_bytes()))
    (folder / "partial").write_bytes(pickle.dumps(outcome))
    (folder / "partial").replace(folder / "outcome")


def _start(folder: Path) -> "subprocess.Popen[bytes]":
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    with (folder / "log").open("wb") as log:
        return subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD, str(folder)],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env=environment,
            start_new_session=True,
        )


def _wait(child: "subprocess.Popen[bytes]", timeout_s: float | None, stop: threading.Event) -> bool:
    """Whether the child ended by itself."""

    def ends(within_s: float, unless: Callable[[], bool]) -> bool:
        deadline = time.monotonic() + within_s
        while child.poll() is None and time.monotonic() < deadline and not unless():
            time.sleep(0.02)
        return child.poll() is not None

    if ends(timeout_s or float("inf"), unless=stop.is_set):
        return True
    if not stop.is_set() or os.name != "posix":
        return False
    child.send_signal(signal.SIGINT)
    return ends(_GRACE_S, unless=lambda: False)


def _kill(child: "subprocess.Popen[bytes]") -> None:
    """With any process that it started."""
    if os.name == "posix":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
    child.kill()


def _die_with_parent(folder: Path) -> None:
    """Standard input closes when the parent is gone, however it went."""
    os.read(0, 1)
    shutil.rmtree(folder, ignore_errors=True)
    if os.name == "posix":
        os.killpg(0, signal.SIGKILL)
    os._exit(1)
