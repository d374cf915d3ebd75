"""Notes how a function is called, and lets it run."""

from collections import namedtuple

Call = namedtuple("Call", ["arguments", "result"])


def calls_of(monkeypatch, owner, name):
    """A list that grows by each call. One that raises has the result None."""
    calls, function = [], getattr(owner, name)

    def recorded(*arguments, **keys):
        result = None
        try:
            result = function(*arguments, **keys)
            return result
        finally:
            calls.append(Call(arguments, result))

    monkeypatch.setattr(owner, name, recorded)
    return calls
