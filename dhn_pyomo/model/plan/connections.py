"""Whom to connect, as a prize-collecting Steiner tree in directed cuts (Ljubić et al., 2006).

An arc is a route with a direction, or leads from one root to a site. The rows here say that each node in use is
entered once. The cuts that tie every consumer to the root are too many to state, and are added when they are broken.
"""

from collections import defaultdict

from pyomo.core import Binary, ConcreteModel, Objective, Var, quicksum

from dhn_pyomo.core.problem import Ints, Problem
from dhn_pyomo.core.records import Block, Expr


def connection_model(problem: Problem, tail: Ints, head: Ints) -> Block:
    """The first arcs are the routes, and the next the same routes backwards. The costs are set for each solve."""
    model, routes, nodes = ConcreteModel(), len(problem.routes), range(len(problem.nodes))
    ways_in, ways_out = defaultdict(list), defaultdict(list)
    for arc, (start, end) in enumerate(zip(tail.tolist(), head.tolist(), strict=True)):
        ways_out[start].append(arc)
        ways_in[end].append(arc)
    node_of, is_optional = problem.consumers.node.tolist(), problem.consumers.optional.tolist()
    model.dug = Var(range(len(tail)), within=Binary)
    model.reached = Var(nodes, bounds=(0, 1))
    model.connected = Var(range(len(node_of)), within=Binary, bounds=lambda _, at: (0 if is_optional[at] else 1, 1))
    model.supply_eur = Var()

    @model.Constraint(nodes)
    def entered_once(model: Block, node: int) -> Expr:
        return quicksum(model.dug[arc] for arc in ways_in[node]) - model.reached[node] == 0

    @model.Constraint(range(routes), (0, 1))
    def both_ends_are_reached(model: Block, route: int, side: int) -> Expr:
        return model.dug[route] + model.dug[route + routes] - model.reached[int(head[route + side * routes])] <= 0

    @model.Constraint(sorted(set(nodes) - {*node_of, *problem.producers.node.tolist()}))
    def no_dead_end(model: Block, node: int) -> Expr:
        return model.reached[node] - quicksum(model.dug[arc] for arc in ways_out[node]) <= 0

    @model.Constraint(range(len(node_of)))
    def connected_if_reached(model: Block, consumer: int) -> Expr:
        return model.connected[consumer] - model.reached[node_of[consumer]] <= 0

    @model.Constraint()
    def someone_is_served(model: Block) -> Expr:
        return quicksum(model.connected.values()) >= 1

    model.net_cost_eur = Objective(expr=model.supply_eur)
    return model
