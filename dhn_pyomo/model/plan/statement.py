"""The plan in Pyomo. Every faster way of solving it is tested against this statement.

What is built and how it runs are separate blocks, so that several years of operation can share the sizes.
"""

import numpy as np
from pyomo.core import Binary, ConcreteModel, NonNegativeReals, Objective, Var, quicksum

from dhn_pyomo.core.problem import Floats
from dhn_pyomo.core.records import Block, Expr
from dhn_pyomo.model.plan.terms import Menu, Rations, Ways


def whole_plan(menu: Menu, ways: Ways, most: Floats) -> Block:
    """`most` is a finite limit on each size."""
    model = ConcreteModel()
    add_investment(model, menu, most)
    add_operation(model, ways, list(model.size.values()))
    add_min_loads(model, ways, list(model.size.values()), most)
    model.cost_eur = Objective(expr=model.investment_eur + model.operation_eur)
    return model


def add_investment(block: Block, menu: Menu, most: Floats) -> None:
    names, groups = list(menu.names), range(len(menu.groups))
    at = {name: position for position, name in enumerate(names)}
    block.size = Var(names, bounds=lambda _, name: (menu.least[at[name]], most[at[name]]))
    block.new_size = Var(names, within=NonNegativeReals)
    block.built = Var(names, within=Binary)
    block.unit = Var([(name, size) for name in names for size in sorted(set(menu.units[at[name]]))], within=Binary)
    block.paid = Var(groups, within=Binary)

    @block.Constraint(names)
    def size_only_if_built(block: Block, name: str) -> Expr:
        return block.size[name] - float(most[at[name]]) * block.built[name] <= 0

    @block.Constraint(names)
    def new_above_existing(block: Block, name: str) -> Expr:
        return block.size[name] - block.new_size[name] <= menu.existing[at[name]]

    @block.Constraint([name for name in names if 0 < menu.existing[at[name]] <= most[at[name]]])
    def at_least_existing(block: Block, name: str) -> Expr:
        return block.size[name] - float(menu.existing[at[name]]) * block.built[name] >= 0

    in_units = [name for name in names if menu.units[at[name]]]

    @block.Constraint(in_units)
    def size_of_its_unit(block: Block, name: str) -> Expr:
        return block.size[name] - quicksum(size * block.unit[name, size] for size in set(menu.units[at[name]])) == 0

    @block.Constraint(in_units)
    def one_unit(block: Block, name: str) -> Expr:
        return quicksum(block.unit[name, :]) - block.built[name] == 0

    @block.Constraint([(group, name) for group in groups for name in menu.names[menu.groups[group].members]])
    def paid_if_any_is_built(block: Block, group: int, name: str) -> Expr:
        return block.built[name] - block.paid[group] <= 0

    @block.Constraint(groups)
    def paid_only_then(block: Block, group: int) -> Expr:
        return block.paid[group] - quicksum(block.built[name] for name in menu.names[menu.groups[group].members]) <= 0

    if menu.needed is not None:

        @block.Constraint()
        def one_is_needed(block: Block) -> Expr:
            return quicksum(block.built[name] for name in menu.names[menu.needed]) >= 1

    @block.Expression()
    def investment_eur(block: Block) -> Expr:
        own = (
            float(menu.size_eur[at[name]]) * block.new_size[name] + float(menu.fixed_eur[at[name]]) * block.built[name]
            for name in names
        )
        return quicksum(own) + quicksum(menu.groups[group].eur * block.paid[group] for group in groups)


def add_operation(block: Block, ways: Ways, size: list[Expr]) -> None:
    """Steps, points, producers and pairs are numbered as in `ways`."""
    points, steps, row = ways.points, range(len(ways.steps)), ways.steps.row.tolist()
    first = np.searchsorted(points.row, np.arange(len(ways.load_kw) + 1)).tolist()
    own = [range(first[at], first[at + 1]) for at in row]
    pairs, stores = ways.pairs.tolist(), np.flatnonzero(ways.is_store).tolist()
    heat_kw, needed_kw, limit_kw = points.heat_kw.T.tolist(), points.needed_kw.T.tolist(), ways.limit_kw.tolist()
    per_size, load_kw, count = ways.kw_per_size.tolist(), ways.load_kw.tolist(), ways.count.tolist()
    producers = [at for at in range(len(size)) if any(heat_kw[at]) or at in ways.pairs]

    block.share = share = Var([(step, point) for step in steps for point in own[step]], within=NonNegativeReals)
    block.unserved = Var(steps, within=NonNegativeReals)
    block.charge_kw = Var(
        steps, range(len(pairs)), bounds=lambda _, t, n: (0, None if per_size[row[t]][pairs[n][0]] else 0)
    )
    block.content_kwh = Var(steps, stores, within=NonNegativeReals)
    block.dumped_kw = Var(steps, stores, within=NonNegativeReals)
    block.excess_t = Var(within=NonNegativeReals)

    def mixed(amounts: list[float], step: int) -> Expr:
        return quicksum(amounts[point] * share[step, point] for point in own[step] if amounts[point])

    def charged(step: int, producer: int) -> Expr:
        """By a plant, or into a store."""
        return quicksum(block.charge_kw[step, number] for number, pair in enumerate(pairs) if producer in pair)

    def in_use(step: int, producer: int) -> Expr:
        per_kw = 0.0 if producer in stores else per_size[row[step]][producer]
        return mixed(needed_kw[producer], step) + (charged(step, producer) / per_kw if per_kw else 0)

    block.output_kw = lambda step, plant: mixed(heat_kw[plant], step) + charged(step, plant)

    @block.Constraint(steps)
    def load_is_served(block: Block, step: int) -> Expr:
        return quicksum(share[step, point] for point in own[step]) + block.unserved[step] == 1

    @block.Constraint(steps, producers)
    def within_size(block: Block, step: int, producer: int) -> Expr:
        """A store gives no more in an hour than it can hold."""
        return in_use(step, producer) - size[producer] <= 0

    @block.Constraint([(step, at) for step in steps for at in producers if limit_kw[row[step]][at] < np.inf])
    def within_limit(block: Block, step: int, producer: int) -> Expr:
        return in_use(step, producer) + 0 * block.excess_t <= limit_kw[row[step]][producer]

    @block.Constraint([(step, at) for step in steps for at in stores if limit_kw[row[step]][at] < np.inf])
    def within_charging_power(block: Block, step: int, store: int) -> Expr:
        return charged(step, store) + 0 * block.excess_t <= limit_kw[row[step]][store]

    grids = ways.grids

    @block.Constraint(steps, range(0 if grids is None else len(grids.most_kw)))
    def within_grid(block: Block, step: int, site: int) -> Expr:
        assert grids is not None
        per_kw = grids.per_kw[row[step], site].tolist()
        drawn_kw = quicksum(kw * block.output_kw(step, plant) for plant, kw in enumerate(per_kw) if kw)
        return drawn_kw + 0 * block.excess_t <= grids.most_kw[site]

    @block.Constraint(steps, stores)
    def within_store(block: Block, step: int, store: int) -> Expr:
        return block.content_kwh[step, store] - size[store] <= 0

    ends, kept = ways.steps.first_of_chain.tolist(), ways.steps.kept.tolist()
    before = {
        start: end - 1 if is_cycle else None
        for start, end, is_cycle in zip(ends, ends[1:], ways.steps.is_cycle, strict=False)
    }
    block.first_content_kwh = Var(
        [start for start, step in before.items() if step is None], stores, within=NonNegativeReals
    )

    @block.Constraint(block.first_content_kwh.index_set())
    def starts_full(block: Block, step: int, store: int) -> Expr:
        return block.first_content_kwh[step, store] - size[store] <= 0

    @block.Constraint(steps, stores)
    def store_balance(block: Block, step: int, store: int) -> Expr:
        last = before.get(step, step - 1)
        held_kwh = block.first_content_kwh[step, store] if last is None else block.content_kwh[last, store]
        given_kw = mixed(heat_kw[store], step) + block.dumped_kw[step, store]
        left_kwh = kept[step][store - stores[0]] * held_kwh
        return block.content_kwh[step, store] - left_kwh - charged(step, store) + given_kw == 0

    def yearly(of_points: Floats, of_charging: Floats) -> Expr:
        each, charging = (of_points / ways.count[points.row].clip(min=1)).tolist(), of_charging.tolist()
        fed = quicksum(each[point] * variable for (_, point), variable in share.items())
        return fed + quicksum(charging[row[t]][n] / count[row[t]] * kw for (t, n), kw in block.charge_kw.items())

    if ways.cap_t is not None:

        @block.Constraint()
        def co2_cap(block: Block) -> Expr:
            return yearly(points.co2_t, ways.charge_co2_t) - block.excess_t <= ways.cap_t

    rations = ways.rations or Rations(np.zeros(0), np.zeros(0), 0.0)
    block.excess_kwh = Var(range(len(rations.most_kwh)), within=NonNegativeReals)

    @block.Constraint(list(block.excess_kwh))
    def within_ration(block: Block, carrier: int) -> Expr:
        per_kw = rations.kwh_per_kw[:, carrier]
        bought_kwh = yearly((per_kw[points.row] * points.heat_kw).sum(axis=1), per_kw[:, ways.pairs[:, 0]])
        return bought_kwh - block.excess_kwh[carrier] <= rations.most_kwh[carrier]

    @block.Expression()
    def missed_kwh(block: Block) -> Expr:
        return quicksum(load_kw[row[step]] * block.unserved[step] for step in steps) + quicksum(
            block.dumped_kw.values()
        )

    @block.Expression()
    def operation_eur(block: Block) -> Expr:
        running_eur = yearly(points.eur, ways.charge_eur + ways.wear_eur_per_kwh * ways.count[:, None])
        running_eur += rations.excess_eur_per_kwh * quicksum(block.excess_kwh.values())
        return running_eur + ways.unserved_eur_per_kwh * block.missed_kwh + ways.excess_eur_per_t * block.excess_t


def add_min_loads(block: Block, ways: Ways, size: list[Expr], most: Floats) -> None:
    """After `add_operation`. With fractions for `is_on`, these rows allow any load."""
    index = [(step, plant) for step in range(len(ways.steps)) for plant in np.flatnonzero(ways.min_load).tolist()]
    block.is_on = Var(index, within=Binary)
    block.lacking_kw = Var(index, within=NonNegativeReals)

    @block.Constraint(index)
    def nothing_while_off(block: Block, step: int, plant: int) -> Expr:
        return block.output_kw(step, plant) - float(most[plant]) * block.is_on[step, plant] <= 0

    @block.Constraint(index)
    def min_load_while_on(block: Block, step: int, plant: int) -> Expr:
        least_kw = float(ways.min_load[plant]) * (size[plant] - float(most[plant]) * (1 - block.is_on[step, plant]))
        return block.output_kw(step, plant) + block.lacking_kw[step, plant] - least_kw >= 0

    block.missed_kwh.expr += quicksum(block.lacking_kw.values())
    if ways.start_eur is not None and ways.run_steps is not None:
        _add_starts(block, ways, ways.start_eur.tolist(), ways.run_steps.tolist())


def _add_starts(block: Block, ways: Ways, start_eur: list[float], run_steps: list[int]) -> None:
    """The rows of Rajan and Takriti (2005)."""
    ends, plants = ways.steps.first_of_chain.tolist(), np.flatnonzero(ways.min_load).tolist()
    cycles = [range(*ends[at : at + 2]) for at in np.flatnonzero(ways.steps.is_cycle)]
    cycle_of = {step: cycle for cycle in cycles for step in cycle}
    block.starts = Var(
        list(cycle_of), plants, bounds=lambda _, step, plant: (0, int(step + run_steps[plant] <= cycle_of[step].stop))
    )

    @block.Constraint(list(block.starts))
    def on_only_by_a_start(block: Block, step: int, plant: int) -> Expr:
        was_on = block.is_on[step - 1, plant] if step > cycle_of[step].start else 0
        return block.is_on[step, plant] - was_on - block.starts[step, plant] <= 0

    @block.Constraint(list(block.starts))
    def on_after_a_start(block: Block, step: int, plant: int) -> Expr:
        recent = range(max(step + 1 - run_steps[plant], cycle_of[step].start), step + 1)
        return quicksum(block.starts[earlier, plant] for earlier in recent) - block.is_on[step, plant] <= 0

    block.operation_eur.expr += quicksum(start_eur[plant] * start for (_, plant), start in block.starts.items())
