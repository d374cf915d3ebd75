"""Fixtures that tests in several folders share."""

import signal

import pytest


@pytest.fixture
def ctrl_c_raises():
    """A test run that a shell started in the background ignores Ctrl-C, unless a handler is set."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)
