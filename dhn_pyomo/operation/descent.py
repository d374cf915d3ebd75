"""From given controls to the nearest optimum: sequential quadratic programming in a trust region."""

from typing import NamedTuple

from dhn_pyomo.operation.batch import Batch
from dhn_pyomo.operation.goals import KEPT, Goals, room_for_goals, try_controls
from dhn_pyomo.operation.kernel import kernel
from dhn_pyomo.operation.local_model import (
    LocalModel,
    apply_step,
    differentiate,
    forget_curvature,
    learn_curvature,
    propose_step,
    room_for_model,
    take_controls,
)
from dhn_pyomo.operation.network import Equations, Network, Part
from dhn_pyomo.operation.quadratic import Programme
from dhn_pyomo.operation.steady_state import keep_state

_MOST_STEPS = 60
_FIRST_RADIUS = 0.25
_WORTH_A_STEP = 2e-5
"""A gain, as a share of the cost."""
_SMALL_GAIN = 1e-3
"""After a step that gained so little, and as predicted, no further one is needed from a start that was near."""
_LEAST_PENALTY = 0.5


class Workspace(NamedTuple):
    network: Network
    equations: Equations
    goals: Goals
    model: LocalModel
    programme: Programme


def room_for_dispatch(part: Part) -> Workspace:
    network, equations = part.fresh()
    goals = room_for_goals(network)
    return Workspace(network, equations, goals, *room_for_model(network, goals))


@kernel
def descend(workspace: Workspace, batch: Batch, hour: int, is_near: bool) -> None:
    """Starts from the plants' controls. `is_near`: they are the optimum of a similar hour."""
    network, equations, goals, model, programme = workspace
    forget_curvature(model, 0.8 if is_near else 0.0)
    for group in goals.groups:
        group.penalty = 0.0
    radius, count, cost, was_wild = _FIRST_RADIUS, 0, 0.0, False
    merit = gain = length = 0.0
    for step in range(_MOST_STEPS):
        is_accepted = try_controls(network, equations, batch, goals, hour)
        if step == 0 and not is_accepted:
            return
        agreement = 1.0
        if step > 0:
            agreement = (merit - _merit(goals)) / gain
            is_accepted = is_accepted and agreement > 0.01 and (was_wild or not goals.scales[0].is_wild)
            if not is_accepted or agreement < 0.2:
                radius = (0.6 if is_accepted else 0.3) * length
            elif agreement > 0.6:
                radius = min(max(radius, 2 * length), 1.0)
        if is_accepted:
            keep_state(network)
            is_settled = step > 0 and length < 0.9 * radius and abs(agreement - 1) < 0.3
            is_settled = is_settled and is_near and gain < _SMALL_GAIN * _size(cost)
            for group in goals.groups:
                is_settled = is_settled and group.violation <= max(KEPT, group.predicted_violation * 1.001)
                group.kept_violation = group.violation
            count = take_controls(network, batch, model, hour)
            if count == 0 or is_settled:
                return
            differentiate(network, equations, batch, goals, model, hour, count)
            if was_wild:
                forget_curvature(model, 0.0)
            elif step > 0:
                learn_curvature(model, programme)
            cost, was_wild = goals.values[-1], goals.scales[0].is_wild
        if radius < 1e-6 or not propose_step(goals, model, programme, count, radius):
            return
        merit, gain, can_mend = cost, cost - model.state[0].predicted_cost, False
        for group in goals.groups[1:]:
            # Just enough to keep the limit: more would reject good steps along a curved one.
            group.penalty = min(max(1.5 * group.multiplier, group.penalty / 2, _LEAST_PENALTY), group.weight)
            merit += group.penalty * group.kept_violation
            mended = group.kept_violation - group.predicted_violation
            gain += group.penalty * mended
            can_mend = can_mend or (group.kept_violation > KEPT and mended > 0.1 * group.kept_violation)
        if gain <= 0 or (gain < _WORTH_A_STEP * (_size(cost) + 10 * (merit - cost)) and not can_mend):
            return
        length = 0.0
        for control in model.controls:
            length = max(length, abs(control.step))
        apply_step(network, batch, model)


@kernel
def _merit(goals: Goals) -> float:
    merit = goals.values[-1]
    for group in goals.groups[1:]:
        merit += group.penalty * group.violation
    return merit


@kernel
def _size(cost: float) -> float:
    """What a gain is held against; the cost itself may be near zero, with prices of both signs."""
    return abs(cost) + 0.02
