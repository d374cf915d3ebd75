"""Whole processes, timed and weighed."""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import venv
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from io import BytesIO
from pathlib import Path

import psutil

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
OUT = ROOT / "out/bench"
DHN_SOLVE = [sys.executable, "-m", "dhn_pyomo"]
AS_IN_THE_PAPER = ["--set", "defaults=paper"]
"""The costs recorded in ../shared rest on these constants."""
_WITH_BYTECODE = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
"""pip compiles an installed peer. A checkout without bytecode would compile its source in every run."""


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    """The peak over the process and its workers together; pages that they share count once where Linux can tell."""
    output: str
    finished: bool
    cpu_seconds: float
    """With its workers. Where the system does not tell, it is the time on the clock."""
    summary: dict | None = None

    @property
    def cost_eur(self):
        return self.summary["cost_eur"]["total"]


def measured(*command, limit_s=None):
    """Raises if the command fails. At the limit it is stopped, and is not `finished`."""
    with tempfile.TemporaryFile("w+") as log:
        began, cpu_before_s, peak_bytes = time.perf_counter(), _childrens_cpu_s(), 0
        process = psutil.Popen([str(part) for part in command], stdout=log, stderr=log, cwd=ROOT, env=_WITH_BYTECODE)
        while True:
            try:
                status = process.wait(0.5)
                break
            except psutil.TimeoutExpired:
                peak_bytes = max(peak_bytes, _bytes_in_use(process))
                if limit_s is not None and time.perf_counter() - began > limit_s:
                    process.kill()
                    status = None
                    break
        seconds = time.perf_counter() - began
        log.seek(0)
        output = log.read()
    if status:
        raise RuntimeError(f"{' '.join(map(str, command))} ended with {status}:\n{output[-2000:]}")
    return Run(seconds, peak_bytes / 1e6, output, status == 0, _childrens_cpu_s() - cpu_before_s or seconds)


def solved(case, *options, name=None):
    folder = OUT / (name or "result")
    run = measured(*DHN_SOLVE, case, "--out", folder, "--quiet", *options)
    return replace(run, summary=json.loads((folder / "summary.json").read_text()))


def checkout(commit):
    """The folder with an earlier commit's code."""
    if not (folder := OUT / commit).exists():
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


@cache
def environment(name, packages):
    """The Python of a rival's own environment."""
    python = OUT / name / "bin/python"
    if not python.exists():
        venv.create(OUT / name, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True, capture_output=True)
    return python


def table(*headings):
    print("\n| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|", flush=True)


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _childrens_cpu_s():
    times = os.times()
    return times.children_user + times.children_system


def _bytes_in_use(process):
    total = 0
    with suppress(psutil.Error):
        for member in (process, *process.children(recursive=True)):
            memory = member.memory_full_info()
            total += getattr(memory, "pss", memory.rss)
    return total
