"""A design that replaces another keeps that one's history."""

from dataclasses import replace

from dhn_pyomo.core.design import Candidate, Solution

_LASTING_SECTIONS = ("service_pipes", "connections", "density", "security")


def succeeded(first: Solution, found: Solution, stage: str, seconds: float) -> Solution:
    """The design that a later step has found, with the first solution's history."""
    key, total_eur = stage.replace(" ", "_"), found.design.cost.total
    lasting = {name: first.extras[name] for name in _LASTING_SECTIONS if name in first.extras}
    if "connections" in lasting:
        lasting["connections"] = {k: v for k, v in lasting["connections"].items() if k != "gain_over_required_eur"}
    earlier = [replace(c, note="; ".join(filter(None, [f"before {stage}", c.note]))) for c in first.candidates]
    found_after_s = seconds + max((candidate.found_after_s for candidate in earlier), default=0.0)
    return replace(
        first,
        problem=replace(found.problem, routes=first.problem.routes),
        design=found.design,
        added=found.added,
        status=found.status if first.status == "solved" else first.status,
        candidates=(*earlier, Candidate(stage, total_eur, found_after_s)),
        timings_s=first.timings_s | {key: first.timings_s.get(key, 0.0) + seconds},
        extras=lasting | {name: section for name, section in found.extras.items() if name != "plant_sets"},
        details=found.details,
        warnings=tuple(dict.fromkeys([*first.warnings, *found.warnings])),
    )
