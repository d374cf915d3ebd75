"""Lets a solution build on its lesson."""

import contextlib
import importlib
import io
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))


def load(name):
    """Runs a lesson without its printout, and returns it as a module."""
    with contextlib.redirect_stdout(io.StringIO()):
        return importlib.import_module(name)
