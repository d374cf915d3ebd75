"""A bound is right or absent, and never costs the design."""

import pytest

import dhn_pyomo as dhn
from dhn_pyomo.cli.terminal import say_summary
from dhn_pyomo.methods import bound
from dhn_pyomo.methods.bound import routing
from dhn_pyomo.report.proof_sections import search
from dhn_pyomo.workflow.bounding import with_bound
from tests.examples import TINY, loaded, solved


@pytest.mark.parametrize(
    ("outcome", "words"),
    [
        (MemoryError("full"), "MemoryError: full"),
        (dhn.InfeasibleError("No design exists"), "failed"),
        (KeyboardInterrupt(), "interrupted"),
        (1e12, "above a verified design"),
        (float("nan"), "left out"),
    ],
)
def test_a_failed_bound_leaves_the_design_and_a_note(monkeypatch, outcome, words):
    def prove(*_):
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome

    monkeypatch.setattr(bound, "lower_bound_eur", prove)
    summary = dhn.solve(loaded(TINY), effort="quick", jobs=1, bound=True).summary
    assert summary["bound_eur"] is None and words in " ".join(summary["notes"])
    assert summary["cost_eur"]["total"] == pytest.approx(solved(TINY).summary["cost_eur"]["total"], rel=1e-3)


def test_a_district_too_large_for_the_memory_is_declined(monkeypatch):
    monkeypatch.setattr(routing, "_MOST_PRICES", 1)
    assert "too much memory" in with_bound(solved(TINY)._solution, None).notes[-1]


def test_with_optional_consumers_the_bound_says_for_whom_it_holds(capsys):
    case = loaded(TINY).with_overrides({"consumers.alternative_cost_eur_per_kwh": 0.5})
    result = dhn.solve(case, jobs=1, bound=True)
    say_summary(result)
    assert "above the optimum for the same connected consumers" in capsys.readouterr().out
    assert "No design for the same connected consumers can cost less" in search(result).lead
