"""The dispatch of a batch of similar hours: where each descent starts.

Most hours start from the hour before. The cost has several minima, because a trickle through a long branch arrives
cold. So anchor hours also try each plant on and off, and what they find is handed back while it gains.
"""

from math import inf

from dhn_pyomo.operation.batch import Batch, record_hour
from dhn_pyomo.operation.descent import Workspace, descend
from dhn_pyomo.operation.goals import price_eur_per_kwh, set_goals
from dhn_pyomo.operation.hydraulics import find_pressures
from dhn_pyomo.operation.kernel import Records, entry, kernel
from dhn_pyomo.operation.network import Equations, Network
from dhn_pyomo.operation.steady_state import begin_hour, keep_state, settle
from dhn_pyomo.operation.temperatures import find_return_temperatures

_WORTHWHILE = 3e-4
"""A gain, as a share of the cost, that shows another minimum."""
_WAKING_SHARE = 0.6
_HOPELESS = 0.05
"""An hour that breaks a limit by this much is not searched if its neighbour was, in vain."""
_USUAL_RETURN_C = 35.0


@entry
def simulate_hours(network: Network, equations: Equations, batch: Batch) -> None:
    """Under the start's controls."""
    for hour in range(len(batch.hours)):
        begin_hour(network, batch.demand_kw[hour], batch.hours[hour].ambient_c)
        for position in range(len(network.plants)):
            plant, terms = network.plants[position], batch.terms[hour, position]
            plant.share, plant.supply_c = terms.start_share, terms.start_c
        converged = settle(network, equations)
        keep_state(network)
        find_return_temperatures(network)
        find_pressures(network, False)
        record_hour(network, batch, hour, converged)


@entry
def dispatch_hours(workspace: Workspace, batch: Batch) -> None:
    network, outcomes = workspace.network, batch.outcomes
    for hour in range(len(batch.hours)):
        _begin(workspace, batch, hour)
        is_anchor = batch.hours[hour].is_anchor
        if hour > 0 and _set_like(network, batch, hour, hour - 1):
            descend(workspace, batch, hour, not is_anchor)
        if _set_to_start(network, batch, hour, is_anchor):
            descend(workspace, batch, hour, False)
        outcome, before = outcomes[hour], outcomes[max(hour - 1, 0)]
        rank = outcome.rank
        is_in_trouble = outcome.violation > 0 and not (min(outcome.violation, before.violation) > _HOPELESS)
        if is_anchor or is_in_trouble or not outcome.converged or (outcome.overrun > 0 and before.overrun == 0):
            _search(workspace, batch, hour)
        earlier = hour
        while earlier > 0 and (_has_gained(outcomes[earlier], rank) or _could_mend(outcomes, earlier)):
            earlier -= 1
            rank = outcomes[earlier].rank
            _begin(workspace, batch, earlier)
            if _set_like(network, batch, earlier, earlier + 1):
                descend(workspace, batch, earlier, True)
            if not _has_gained(outcomes[earlier], rank):
                break


@kernel
def _search(workspace: Workspace, batch: Batch, hour: int) -> None:
    network, outcome, best = workspace.network, batch.outcomes[hour], batch.outputs[hour]
    count, available = len(network.plants), 0
    for terms in batch.terms[hour]:
        available += terms.limit_kw > 0
    if available > 1 or outcome.violation > 0 or not outcome.converged:
        _set_by_merit(workspace, batch, hour, -1)
        descend(workspace, batch, hour, False)
    if available == 1:
        return
    if outcome.violation > 0:
        for position in range(count):
            network.plants[position].share = _room(workspace, batch, hour, position)
        _normalise(network, batch, True)
        descend(workspace, batch, hour, False)
    move, last_gain = 0, 0
    while move < min(last_gain + 2 * count, 6 * count):
        position, is_second_try, rank = move // 2 % count, move % 2 == 1, outcome.rank
        is_alone = True
        for other in range(count):
            if other != position and best[other].share > 0:
                is_alone = is_alone and network.plants[other].node != network.plants[position].node
        prices, is_set = batch.eur_per_kwh[hour, position], False
        if best[position].share > 0:
            if is_alone and not is_second_try:
                is_set = _switch_off(workspace, batch, hour, position)
        elif prices[0] < prices[-1] or (is_alone and not is_second_try):
            is_set = _switch_on(workspace, batch, hour, position, is_second_try)
        if is_set:
            descend(workspace, batch, hour, False)
        move += 1
        if _has_gained(outcome, rank):
            last_gain = move - 1


@kernel
def _begin(workspace: Workspace, batch: Batch, hour: int) -> None:
    begin_hour(workspace.network, batch.demand_kw[hour], batch.hours[hour].ambient_c)
    set_goals(workspace.network, batch, workspace.goals, hour)


@kernel
def _has_gained(outcome: Records, rank: float) -> bool:
    return outcome.rank < rank - _WORTHWHILE * (abs(outcome.rank) + 0.02)


@kernel
def _could_mend(outcomes: Records, hour: int) -> bool:
    return outcomes[hour - 1].violation > 0 and outcomes[hour].violation == 0


@kernel
def _set_like(network: Network, batch: Batch, hour: int, other: int) -> bool:
    """To the other hour's best controls. False if none of its plants can run."""
    for position in range(len(network.plants)):
        plant, output, prices = network.plants[position], batch.outputs[other, position], batch.eur_per_kwh[hour]
        plant.share = output.share if batch.terms[hour, position].limit_kw > 0 else 0.0
        is_free_warmth = plant.share == 0 and prices[position, -1] <= prices[position, 0]
        plant.supply_c = batch.levels_c[position, -1] if is_free_warmth else output.supply_c
    return _normalise(network, batch, False)


@kernel
def _set_to_start(network: Network, batch: Batch, hour: int, is_anchor: bool) -> bool:
    """False if there is no start, or if it runs the same plants as a sound operation that is known already."""
    is_new = is_anchor or batch.outcomes[hour].violation > 0
    for position in range(len(network.plants)):
        plant, terms = network.plants[position], batch.terms[hour, position]
        plant.share, plant.supply_c = terms.start_share, terms.start_c
        is_new = is_new or (plant.share > 0) != (batch.outputs[hour, position].share > 0)
    return is_new and _normalise(network, batch, False)


@kernel
def _set_by_merit(workspace: Workspace, batch: Batch, hour: int, excluded: int) -> bool:
    """The cheapest plants first, all at their hottest."""
    plants, rest = workspace.network.plants, 1.0
    for position in range(len(plants)):
        least = batch.terms[hour, position].least_kw / workspace.goals.scales[0].load_kw
        plants[position].share = least if position != excluded else 0.0
        rest -= plants[position].share
    while rest > 0:
        cheapest, lowest = -1, inf
        for position in range(len(plants)):
            price = price_eur_per_kwh(batch, hour, position, batch.levels_c[position, -1])
            has_room = plants[position].share < _room(workspace, batch, hour, position)
            if position != excluded and has_room and price < lowest:
                cheapest, lowest = position, price
        if cheapest < 0:
            break
        room = _room(workspace, batch, hour, cheapest)
        added = room - plants[cheapest].share
        plants[cheapest].share = room if added <= rest else plants[cheapest].share + rest
        rest -= added
    return _normalise(workspace.network, batch, True)


@kernel
def _switch_off(workspace: Workspace, batch: Batch, hour: int, position: int) -> bool:
    others = 0.0
    for other in range(len(workspace.network.plants)):
        if other != position:
            others += min(batch.terms[hour, other].limit_kw, 1e300)
    heat_kw = 0.0
    for output in batch.outputs[hour]:
        heat_kw += output.heat_kw
    return others > 0.7 * heat_kw and _set_by_merit(workspace, batch, hour, position)


@kernel
def _switch_on(workspace: Workspace, batch: Batch, hour: int, position: int, is_cool: bool) -> bool:
    network, share = workspace.network, min(_room(workspace, batch, hour, position), _WAKING_SHARE)
    if share == 0 or not _set_like(network, batch, hour, hour):
        return False
    for plant in network.plants:
        plant.share *= 1 - share
    network.plants[position].share = share
    _normalise(network, batch, True)
    if is_cool:
        network.plants[position].supply_c = batch.levels_c[position, 0]
    return True


@kernel
def _room(workspace: Workspace, batch: Batch, hour: int, position: int) -> float:
    """A guess at the largest share that suits the plant."""
    terms, load_kw, hottest_c = (
        batch.terms[hour, position],
        workspace.goals.scales[0].load_kw,
        batch.levels_c[position, -1],
    )
    by_flow_kw = terms.max_flow * workspace.network.common[0].rho_cp * max(hottest_c - _USUAL_RETURN_C, 5.0)
    share = min(terms.limit_kw, max(terms.capacity_kw, 0.01 * load_kw), by_flow_kw, load_kw) / load_kw
    for house in range(len(workspace.network.houses)):
        if workspace.network.houses[house].demand_kw > 0 and hottest_c < workspace.goals.coldest_c[house] + 1:
            return min(share, 0.2)  # it serves only in a blend
    return share


@kernel
def _normalise(network: Network, batch: Batch, at_hottest: bool) -> bool:
    total = 0.0
    for plant in network.plants:
        total += plant.share
    for position in range(len(network.plants)):
        network.plants[position].share /= total if total > 0 else 1.0
        if at_hottest:
            network.plants[position].supply_c = batch.levels_c[position, -1]
    return total > 0
