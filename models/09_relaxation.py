# %% [markdown]
# # 9. A good start
# In lesson 6 the penalised NLP ended in a local optimum, and the start decided in which. That is no accident. A route's
# cost is concave in its flow, so moving a little water to another street never pays: *every* tree is a local optimum.
# The NLP can size a tree well, but something else must find the tree.
#
# A linear *relaxation* can do that. It lets a street be partly dug, and has no local optima. But one problem has many
# relaxations. Here we write a weak one and a tight one, and start the same NLP from each.

# %%
import course
import numpy as np
import pyomo.environ as pyo
from equations import PUMPING, pipe_eur_per_m
from plotly.subplots import make_subplots

import dhn_pyomo as dhn

streets = course.street_grid(5, 5)
draws_l_per_s = {node: draw for node, draw in streets.nodes(data="draw_l_per_s") if draw > 0}
ALL_L_PER_S = sum(draws_l_per_s.values())


def best_diameter_m(flow_l_per_s):
    """From lesson 1."""
    return (4.75 * PUMPING * (flow_l_per_s / 1000) ** 2.75 / (2 * course.PIPE_EUR_PER_M2)) ** (1 / 5.75)


def carrying_eur_per_m(flow_l_per_s):
    """Pipes and pumping at the best diameter, as in lesson 5."""
    return 2 * course.PIPE_EUR_PER_M2 * best_diameter_m(flow_l_per_s) * (1 + 1 / 4.75)


# %% [markdown]
# ## Two relaxations
# A dug street carries at least the smallest draw, and at most all the water. Between those two flows, the concave cost
# lies above its chord. So we price each street by the chord, and no layout can cost less than the relaxation's optimum.
#
# Let $y$ be the share of a street that is dug. The two relaxations differ in one constraint only.
#
# - **Weak:** all the water is one *commodity*, and $q \le q_\text{all} \, y$. This is lesson 5's big-M constraint. A
#   street that carries a twentieth of the water pays a twentieth of its trench.
# - **Tight:** each building's water is a commodity of its own, and $q_c \le q_{\text{all}, c} \, y$ for each. A street
#   that carries all the water of even one building pays its whole trench.
#
# If $y$ is 0 or 1, both say the same. They differ only in between.

# %%
LEAST_L_PER_S = min(draws_l_per_s.values())
CHORD_SLOPE = (carrying_eur_per_m(ALL_L_PER_S) - carrying_eur_per_m(LEAST_L_PER_S)) / (ALL_L_PER_S - LEAST_L_PER_S)
FIXED_EUR_PER_M = course.TRENCH_EUR_PER_M + carrying_eur_per_m(LEAST_L_PER_S) - CHORD_SLOPE * LEAST_L_PER_S


def relaxation(commodities):
    """Each commodity is a list of buildings. Returns the solved model."""
    model = pyo.ConcreteModel()
    model.arcs = pyo.Set(initialize=list(streets.to_directed().edges))
    model.commodities = pyo.RangeSet(0, len(commodities) - 1)
    model.dug = pyo.Var(model.arcs, bounds=(0, 1))
    model.part_l_per_s = part = pyo.Var(model.commodities, model.arcs, within=pyo.NonNegativeReals)
    model.flow_l_per_s = pyo.Expression(model.arcs, rule=lambda _, *arc: sum(part[c, arc] for c in model.commodities))

    @model.Constraint(model.commodities, list(streets)[1:])
    def mass(model, commodity, node):
        inflow = sum(part[commodity, other, node] - part[commodity, node, other] for other in streets[node])
        return inflow == (draws_l_per_s[node] if node in commodities[commodity] else 0)

    @model.Constraint(model.commodities, model.arcs)
    def only_where_dug(model, commodity, *arc):
        return part[commodity, arc] <= sum(draws_l_per_s[node] for node in commodities[commodity]) * model.dug[arc]

    def route_eur(arc):
        eur_per_m = FIXED_EUR_PER_M * model.dug[arc] + CHORD_SLOPE * model.flow_l_per_s[arc]
        return streets.edges[arc]["length_m"] * eur_per_m

    model.cost_keur = pyo.Objective(expr=sum(map(route_eur, model.arcs)) / 1000)
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    return model


relaxed = {"weak": relaxation([list(draws_l_per_s)]), "tight": relaxation([[node] for node in draws_l_per_s])}
for name, model in relaxed.items():
    partly = sum(0.01 < dug.value < 0.99 for dug in model.dug.values())
    print(f"The {name} relaxation: no layout costs less than {model.cost_keur():.0f} kEUR; {partly} streets partly dug")

# %% [markdown]
# The weak relaxation hardly pays for trenches. So it sends each building's water along the shortest path, and its bound
# says little. The tight one digs each street wholly or not at all: it has found a layout, without any branching.
#
# ## The same NLP from each
# This is lesson 6's model with its steepest penalty. It starts from a relaxation's flows, in pipes that suit them.

# %%
ABSENT_M, STEEP_PER_M, SMOOTHING, NO_FLOW_L_PER_S = 0.003, 300, 1e-6, 0.1


def penalised_from(start):
    """The true cost in kEUR at the NLP's optimum, and the diameter of each route that carries water."""
    model = pyo.ConcreteModel()
    model.routes = pyo.Set(initialize=list(streets.edges))
    model.diameter_m = diameter = pyo.Var(model.routes, bounds=(ABSENT_M, course.MAX_DIAMETER_M))
    model.flow_l_per_s = flow = pyo.Var(model.routes)
    for first, second in model.routes:
        flow[first, second] = pyo.value(start.flow_l_per_s[first, second] - start.flow_l_per_s[second, first])
        diameter[first, second] = max(best_diameter_m(abs(flow[first, second].value)), ABSENT_M)

    @model.Constraint(list(streets)[1:])
    def mass(model, node):
        inflow = sum(flow[other, node] if other < node else -flow[node, other] for other in streets[node])
        return inflow == streets.nodes[node]["draw_l_per_s"]

    def pumping_eur_per_m(route):
        return PUMPING * (pyo.sqrt(flow[route] ** 2 + SMOOTHING) / 1000) ** 2.75 / diameter[route] ** 4.75

    def penalised_eur(route):
        unpaid_eur_per_m = course.TRENCH_EUR_PER_M * (1 - pyo.tanh(STEEP_PER_M * (diameter[route] - ABSENT_M) / 2))
        eur_per_m = pipe_eur_per_m(diameter[route]) - unpaid_eur_per_m + pumping_eur_per_m(route)
        return streets.edges[route]["length_m"] * eur_per_m

    model.cost_keur = pyo.Objective(expr=sum(map(penalised_eur, model.routes)) / 1000)
    # By default, IPOPT first pushes a start away from its bounds, which would widen every absent pipe.
    gently = {"mu_init": 1e-4, "bound_push": 1e-6, "bound_frac": 1e-6}
    pyo.assert_optimal_termination(dhn.IpoptSolver(gently).solve(model))
    used = [route for route in model.routes if abs(flow[route].value) > NO_FLOW_L_PER_S]
    eur_per_m = [pyo.value(pipe_eur_per_m(diameter[route]) + pumping_eur_per_m(route)) for route in used]
    cost_keur = np.dot(eur_per_m, [streets.edges[route]["length_m"] for route in used]) / 1000
    return cost_keur, {route: diameter[route].value for route in used}


designs = {name: penalised_from(model) for name, model in relaxed.items()}
bound_keur = relaxed["tight"].cost_keur()
for name, (cost_keur, _) in designs.items():
    print(f"From the {name} one: {cost_keur:.0f} kEUR, at most {cost_keur / bound_keur - 1:.1%} above the optimum")

# %%
titles = [f"From the {name} relaxation: {cost_keur:.0f} kEUR" for name, (cost_keur, _) in designs.items()]
figure = make_subplots(cols=2, subplot_titles=titles)
for column, (_, diameter_m) in enumerate(designs.values(), start=1):
    course.as_map(figure.add_traces(course.network_traces(streets, diameter_m), rows=1, cols=column), row=1, col=column)
course.show(figure, "09_relaxation")

# %% [markdown]
# The NLP keeps the tree that it is given, good or bad. So the relaxation routes, and the NLP sizes. The tight
# relaxation is also used twice: as the start, and as the proof of how good the result is. The package works this way.
#
# ## Exercises
# 1. The tight relaxation has a flow for each building in each street, which is too many for a town. Let two, four or
#    eight groups of neighbours share a commodity. How much of the bound is left?
# 2. A gap remains, although the tight relaxation digs whole streets. Price its layout with the true, concave cost.
#    Where does the gap come from?
