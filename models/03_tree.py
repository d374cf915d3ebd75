# %% [markdown]
# # 3. A tree in one period
# We now join the pipes of lesson 1 and the substations of lesson 2 into a network for five buildings. The result is a
# nonlinear programme (NLP): an objective and constraints that are smooth, but not linear. We see what helps IPOPT to
# solve it, and read the price of heat at each building from its multipliers.

# %%
from math import pi

import course
import networkx as nx
import plotly.graph_objects as go
import pyomo.environ as pyo
from equations import (
    PRIMARY_IN_C,
    PRIMARY_OUT_C,
    needed_supply_c,
    pipe_eur_per_m,
    pressure_drop_pa_per_m,
    resistance_m_k_per_w,
)

import dhn_pyomo as dhn

# Each pipe is named after the building at its end.
PARENT = {"school": "plant", "flats": "school", "pool": "school", "shop": "flats", "farm": "pool"}
LENGTH_M = {"school": 300, "flats": 200, "pool": 400, "shop": 150, "farm": 900}
PEAK_KW = {"school": 400, "flats": 600, "pool": 800, "shop": 100, "farm": 60}
CHILDREN = {node: [child for child in PARENT if PARENT[child] == node] for node in ["plant", *PARENT]}
SUPPLY_C, OUTDOOR_C, HEAT_EUR_PER_KWH = 70, 0, 0.04
LIFETIME_H, RHO_CP = course.PRESENT_VALUE_YEARS * course.FULL_LOAD_HOURS, course.RHO_CP_KJ_PER_M3_K
MIN_FLOW_M3_PER_S = 1e-6  # not 0, because the equations divide by the flow
OPEN_VALVE_PA = 0.5 * course.PA_PER_BAR  # what a fully open valve loses at its nominal flow

# %% [markdown]
# ## The model
# Only the diameters are really ours to choose. But we make the flows, pressures and temperatures variables too, and
# state the physics as constraints. IPOPT then simulates and optimises at the same time. In a tree with one plant, the
# direction of every flow is known. `pressure_pa` is the difference between supply and return.
#
# | constraint | what it says |
# |---|---|
# | `demand` | each building gets its heat. This is a separate constraint, so that it has a multiplier |
# | `mass` | a pipe carries the water of its building and of all pipes beyond it |
# | `friction` | the pressure falls along each pipe, as in lesson 1 |
# | `cooling` | the water cools on its way: $T_{out} - T_\infty = (T_{in} - T_\infty) \, e^{-L / (\rho c_p q R)}$ |
# | `exchanger` | the substation of lesson 2 |
# | `valve` | a building needs at least the pressure that its open valve loses. The valve throttles any more |
# | `mixing` | where return flows meet, the temperature is their mean, weighted by flow |


# %%
def build(demand_kw=PEAK_KW):
    m = pyo.ConcreteModel()
    m.buildings, m.nodes = pyo.Set(initialize=list(PARENT)), pyo.Set(initialize=list(CHILDREN))
    m.diameter_m = pyo.Var(m.buildings, bounds=(course.MIN_DIAMETER_M, course.MAX_DIAMETER_M))
    m.flow_m3_per_s = pyo.Var(m.buildings, bounds=(MIN_FLOW_M3_PER_S, None))  # in the pipe
    m.draw_m3_per_s = pyo.Var(m.buildings, bounds=(MIN_FLOW_M3_PER_S, None))  # through the substation
    m.heat_kw = pyo.Var(m.buildings, bounds=(1, None))
    m.pressure_pa = pyo.Var(m.nodes, bounds=(0, course.MAX_PRESSURE_PA))
    m.supply_c, m.return_c = pyo.Var(m.nodes), pyo.Var(m.nodes)
    m.supply_c["plant"].fix(SUPPLY_C)
    d, q, draw, p = m.diameter_m, m.flow_m3_per_s, m.draw_m3_per_s, m.pressure_pa

    def after_pipe_c(b, inlet_c):
        retention = pyo.exp(-LENGTH_M[b] / (1000 * RHO_CP * q[b] * resistance_m_k_per_w(d[b])))
        return OUTDOOR_C + (inlet_c - OUTDOOR_C) * retention

    def drop_k(b):
        return m.heat_kw[b] / (RHO_CP * draw[b])

    def nominal_draw(b):
        return PEAK_KW[b] / (RHO_CP * (PRIMARY_IN_C - PRIMARY_OUT_C))

    def for_each_building(rule):
        return pyo.Constraint(m.buildings, rule=lambda _, b: rule(b))

    m.demand = for_each_building(lambda b: m.heat_kw[b] == demand_kw[b])
    m.mass = for_each_building(lambda b: q[b] == draw[b] + sum(q[child] for child in CHILDREN[b]))
    m.friction = for_each_building(lambda b: p[PARENT[b]] - p[b] == LENGTH_M[b] * pressure_drop_pa_per_m(q[b], d[b]))
    m.cooling = for_each_building(lambda b: m.supply_c[b] == after_pipe_c(b, m.supply_c[PARENT[b]]))
    m.exchanger = for_each_building(lambda b: m.supply_c[b] == needed_supply_c(PEAK_KW[b], m.heat_kw[b], drop_k(b)))
    m.valve = for_each_building(lambda b: p[b] >= OPEN_VALVE_PA * (draw[b] / nominal_draw(b)) ** 2)

    @m.Constraint(m.nodes)
    def mixing(m, node):
        streams = [(q[child], after_pipe_c(child, m.return_c[child])) for child in CHILDREN[node]]
        streams += [(draw[node], m.supply_c[node] - drop_k(node))] if node in m.buildings else []
        return sum(flow * (temperature_c - m.return_c[node]) for flow, temperature_c in streams) == 0

    fed = sum(q[child] for child in CHILDREN["plant"])
    heat_kw, pump_kw = RHO_CP * fed * (m.supply_c["plant"] - m.return_c["plant"]), p["plant"] * fed / 1000
    pipes_eur = sum(LENGTH_M[b] * pipe_eur_per_m(d[b]) for b in m.buildings)
    running_eur = LIFETIME_H * (HEAT_EUR_PER_KWH * heat_kw + course.PUMPING_EUR_PER_KWH * pump_kw)
    m.cost_eur = pyo.Objective(expr=pipes_eur + running_eur)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


# %% [markdown]
# ## Start and scale
# IPOPT improves a starting point step by step. A variable without a value starts at 0, where nothing flows and the
# equations say little. So we give it a *start* from an engineer's estimate.
#
# The model also mixes flows of $10^{-4}$ m³/s with pressures of $10^6$ Pa, but IPOPT uses the same tolerances for all
# numbers. So we *scale* them: we choose units in which all are near 1. We try each remedy alone, and then both.


# %%
def start(m, cooling_k=30, velocity_m_per_s=1.5):
    """An engineer's estimate: a usual cooling in each substation, a usual velocity, and half the pressure limit."""
    tree = nx.DiGraph([(parent, child) for child, parent in PARENT.items()])
    for b in m.buildings:
        m.heat_kw[b], m.draw_m3_per_s[b], m.supply_c[b] = PEAK_KW[b], PEAK_KW[b] / (RHO_CP * cooling_k), SUPPLY_C
        m.flow_m3_per_s[b] = sum(PEAK_KW[served] for served in {b, *nx.descendants(tree, b)}) / (RHO_CP * cooling_k)
        m.diameter_m[b] = max((4 * m.flow_m3_per_s[b].value / (pi * velocity_m_per_s)) ** 0.5, course.MIN_DIAMETER_M)
    m.return_c[:], m.pressure_pa[:] = SUPPLY_C - cooling_k, course.MAX_PRESSURE_PA / 2
    return m


def scale(m):
    """IPOPT sees each value times its factor. So its units become dm, 10 k€, L/s, 100 kW and bar."""
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.diameter_m], m.scaling_factor[m.cost_eur] = 10, 1e-4
    m.scaling_factor.update((part, 1e3) for part in (m.flow_m3_per_s, m.draw_m3_per_s, m.mass, m.mixing))
    m.scaling_factor.update((part, 1e-2) for part in (m.heat_kw, m.demand))
    m.scaling_factor.update((part, 1e-5) for part in (m.pressure_pa, m.friction, m.valve))
    return m


def solved(m):
    pyo.assert_optimal_termination(dhn.IpoptSolver().solve(m))
    return m


attempts = {"neither": build(), "scaled": scale(build()), "started": start(build()), "both": scale(start(build()))}
outcomes = {name: dhn.IpoptSolver({"max_iter": 500}).solve(attempt).solver for name, attempt in attempts.items()}
for name, outcome in outcomes.items():
    print(f"{name:8} {outcome.iterations:4} iterations, {outcome.termination_condition}")

# %% [markdown]
# A good start alone does not help. IPOPT first pushes each variable 0.01 away from its bounds, and 0.01 m³/s is twenty
# times the farm's flow: without scaling, the start is lost.
#
# ## Multipliers are prices
# With the solution, IPOPT returns a *Lagrange multiplier* for each constraint. It says how much the optimal cost would
# change if the constraint's right-hand side rose by 1. For a demand, that is the *marginal cost*: the cost of one more
# kilowatt at that building, with all pipes sized again. One solve gives it for every building. To check it, we add and
# subtract 0.1 kW at each building in turn, and solve again.

# %%
model = solved(scale(start(build())))
marginal_eur_per_kw = {b: model.dual[model.demand[b]] for b in PARENT}


def least_cost_eur(building, extra_kw):
    return solved(scale(start(build(PEAK_KW | {building: PEAK_KW[building] + extra_kw})))).cost_eur()


STEP_KW = 0.1
perturbed_eur_per_kw = {b: (least_cost_eur(b, STEP_KW) - least_cost_eur(b, -STEP_KW)) / (2 * STEP_KW) for b in PARENT}

print(f"\nLifetime cost {model.cost_eur():,.0f} EUR\nbuilding  pipe, mm  supply, C  multiplier, EUR/kW  perturbed")
for b in PARENT:
    state = f"{b:8} {1000 * model.diameter_m[b]():9.1f} {model.supply_c[b]():10.1f}"
    print(f"{state} {marginal_eur_per_kw[b]:19.2f} {perturbed_eur_per_kw[b]:10.2f}")

figure = go.Figure(layout_colorway=["#9cc8dc", "#cf4a1f", "#1d2b36"])
figure.add_bar(x=list(PARENT), y=[1000 * marginal_eur_per_kw[b] / LIFETIME_H for b in PARENT], name="multiplier")
checks = [1000 * perturbed_eur_per_kw[b] / LIFETIME_H for b in PARENT]
figure.add_scatter(x=list(PARENT), y=checks, name="perturbation", mode="markers", marker_size=12)
figure.add_scatter(x=list(PARENT), y=[1000 * HEAT_EUR_PER_KWH] * len(PARENT), name="price at the plant", mode="lines")
course.show(figure.update_layout(title="The marginal cost of heat", yaxis_title="€/MWh"), "03_tree")

# %% [markdown]
# The farm's heat is expensive: its water travels far and arrives cool, so one more kilowatt takes much more pipe.
#
# ## Exercises
# 1. Charge each building its marginal cost for all of its heat. What share of the lifetime cost does that cover?
#    Which costs are not covered?
# 2. What is one more bar at the plant worth? Write the limit as a constraint, read its multiplier, and check it.
# 3. Free the plant's supply temperature, between 60 and 110 °C. Which does the model choose, and what does it save?
