import os
import signal
import time
from functools import partial

import psutil
import pytest

from dhn_pyomo.parallel import run_side_by_side


def running(code):
    return partial(exec, code, {})


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_task_that_fails_does_not_stop_the_others(jobs):
    tasks = {
        "infeasible": running("from dhn_pyomo.core.errors import *; raise InfeasibleError('too cold')"),
        "bad": running("from dhn_pyomo.core.errors import *; raise InputError('no file')"),
        "fault": partial(divmod, 1, 0),
        "fine": partial(pow, 2, 5),
    }
    heard = []
    outcomes = run_side_by_side(tasks, jobs=jobs, on_done=lambda name, _: heard.append(name))
    assert [outcome.status for outcome in outcomes.values()] == ["infeasible", "bad_input", "failed", "done"]
    assert (outcomes["infeasible"].reason, outcomes["fine"].value) == ("too cold", 32)
    assert sorted(heard) == sorted(tasks)


def test_a_crash_is_an_outcome():
    outcomes = run_side_by_side({"crash": partial(signal.raise_signal, signal.SIGKILL), "fine": os.getpid}, jobs=2)
    assert outcomes["crash"].status == "crashed"
    assert outcomes["fine"].value not in (None, os.getpid())


def test_a_task_that_hangs_is_killed():
    before = set(psutil.Process().children())
    assert run_side_by_side({"hang": partial(time.sleep, 600)}, jobs=1, timeout_s=0.3)["hang"].status == "timed_out"
    assert set(psutil.Process().children()) <= before


def test_ctrl_c_reaches_the_running_tasks_and_keeps_their_answers():
    code = f"""
import os, signal, time
try:
    time.sleep(0.2)
    os.kill({os.getpid()}, signal.SIGINT)
    time.sleep(600)
except KeyboardInterrupt:
    pass
"""
    heard, handler = {}, signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        run_side_by_side(
            {"running": running(code), "waiting": os.getpid}, jobs=1, timeout_s=60, on_done=heard.__setitem__
        )
    signal.signal(signal.SIGINT, handler)
    assert {name: outcome.status for name, outcome in heard.items()} == {"running": "done"}
