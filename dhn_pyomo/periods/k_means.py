"""tslearn's k-means, whose import takes seconds, so a second process can load it while the case is read.

A thread would gain nothing, as imports hold the interpreter's lock. A plain subprocess works on Windows too, and is
gone before any worker is forked. To start it early, this module imports only the standard library.
"""

import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dhn_pyomo.core.problem import Floats

RESTARTS = 3
_waiting: list[tuple["subprocess.Popen[bytes]", Callable[[], object]]] = []


def k_means(attributes: "Floats", weights: "Floats", count: int) -> tuple["Floats", "Floats"]:
    """The rows, with each column scaled to the range 0 to its weight, and at most `count` centres."""
    if _waiting:
        process, meanwhile = _waiting.pop()
        meanwhile()
        answer, _ = process.communicate(pickle.dumps((attributes, weights, count)))
        if process.returncode == 0:
            # Output at the interpreter's start may spoil the answer. Any real fault shows again below.
            with suppress(pickle.UnpicklingError):
                return pickle.loads(answer)
    import numpy as np

    model, scaler = _tslearn()
    points = scaler().fit_transform(attributes[None])[0] * weights
    distinct = np.unique(points, axis=0)
    if len(distinct) <= count:
        return points, distinct
    return points, model(count, n_init=RESTARTS, random_state=0).fit(points[:, :, None]).cluster_centers_[:, :, 0]


@contextmanager
def in_second_process(meanwhile: Callable[[], object]) -> Iterator[None]:
    """The block's first k-means runs in a process that starts now. `meanwhile` is other work to do before waiting."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment) as process:
        _waiting.append((process, meanwhile))
        try:
            yield
        finally:
            _waiting.clear()
            process.kill()


def _tslearn() -> tuple[Any, Any]:
    with warnings.catch_warnings():
        # It warns of optional packages that are not needed here.
        warnings.simplefilter("ignore")
        from tslearn.clustering import TimeSeriesKMeans
        from tslearn.preprocessing import TimeSeriesScalerMinMax
    return TimeSeriesKMeans, TimeSeriesScalerMinMax


if __name__ == "__main__":
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    _tslearn()
    pickle.dump(k_means(*pickle.load(sys.stdin.buffer)), answers)
    answers.flush()
    os._exit(0)  # Unloading the libraries would keep the caller waiting.
