# %% [markdown]
# # 6. The penalty
# The paper drops lesson 5's binary variables. Every street keeps a pipe, and the trench's price is phased in with the
# diameter: $\bar\kappa_0(d) = \kappa_0 \tanh(\xi \, (d - d_0) / 2)$. This is its equation 4, with $d_0$ a floor that
# stands for "no pipe". What remains is an NLP, which is quick to solve but has many local optima.

# %%
import course
import numpy as np
import plotly.graph_objects as go
import pyomo.environ as pyo
from equations import PUMPING, pipe_eur_per_m

import dhn_pyomo as dhn

ABSENT_M = 0.003  # d_0


def penalised_eur_per_m(diameter_m, steepness_per_m):
    trench_share = pyo.tanh(steepness_per_m * (diameter_m - ABSENT_M) / 2)
    return course.TRENCH_EUR_PER_M * trench_share + 2 * course.PIPE_EUR_PER_M2 * diameter_m


bores_mm = np.linspace(1000 * ABSENT_M, 150, 300)
curves = go.Figure(go.Scatter(x=bores_mm, y=pipe_eur_per_m(bores_mm / 1000), name="true price", line_dash="dot"))
for steepness in (0, 10, 30, 100, 300):
    prices = [penalised_eur_per_m(mm / 1000, steepness) for mm in bores_mm]
    curves.add_scatter(x=bores_mm, y=prices, name=f"ξ = {steepness} /m")
curves.update_layout(title="The penalised price of a route", xaxis_title="Diameter, mm", yaxis_title="€/m")
course.show(curves, "06_penalty_curves")

# %% [markdown]
# ## The model
# The district and the costs are lesson 5's, but each diameter is a variable and each flow may run either way. We need
# no pressures: of all flows that conserve mass, the one with the least pumping power also balances every loop.

# %%
streets = course.street_grid(4, 4)


def build(steepness_per_m):
    model = pyo.ConcreteModel()
    model.routes = pyo.Set(initialize=list(streets.edges))
    model.steepness_per_m = pyo.Param(initialize=steepness_per_m, mutable=True)
    model.diameter_m = diameter = pyo.Var(model.routes, bounds=(ABSENT_M, 1), initialize=0.08)
    model.flow_l_per_s = flow = pyo.Var(model.routes, initialize=0)

    @model.Constraint(list(streets)[1:])  # the plant's balance follows from the others
    def mass(model, node):
        inflow = sum(flow[other, node] if other < node else -flow[node, other] for other in streets[node])
        return inflow == streets.nodes[node]["draw_l_per_s"]

    @model.Expression(model.routes)
    def route_eur(model, *route):
        magnitude_m3_per_s = pyo.sqrt(flow[route] ** 2 + 1e-6) / 1000  # |q|, smoothed
        pumping = PUMPING * magnitude_m3_per_s**2.75 / diameter[route] ** 4.75
        return streets.edges[route]["length_m"] * (
            penalised_eur_per_m(diameter[route], model.steepness_per_m) + pumping
        )

    model.cost_keur = pyo.Objective(expr=sum(model.route_eur.values()) / 1000)
    return model


def solved(model):
    pyo.assert_optimal_termination(dhn.IpoptSolver().solve(model))
    return model


def true_cost_keur(model):
    """Never report the penalised cost: a route that carries water pays for all of its trench, and any other nothing."""
    flows, diameters = model.flow_l_per_s.extract_values(), model.diameter_m.extract_values()
    built = [(streets.edges[r]["length_m"], abs(q) / 1000, diameters[r]) for r, q in flows.items() if abs(q) > 0.1]
    return sum(length * (pipe_eur_per_m(d) + PUMPING * q**2.75 / d**4.75) for length, q, d in built) / 1000


# %% [markdown]
# ## Local optima
# A steep penalty is close to the true price. But it is flat wherever a pipe is wide, so IPOPT hardly feels the trench,
# and where it ends depends on where it starts.

# %%
random = np.random.default_rng(0)
cold_starts = [build(300) for _ in range(6)]
for model in cold_starts:
    model.diameter_m.set_values({route: random.uniform(0.02, 0.15) for route in model.routes})
    solved(model)
print("From random starts at a steepness of 300:", ", ".join(f"{true_cost_keur(m):.0f}" for m in cold_starts), "kEUR")

# %% [markdown]
# ## Continuation
# So begin with a gentle penalty, and raise ξ step by step, each solve starting from the last. A move limit keeps any
# pipe from dying before the others have had time to answer.


# %%
def continuation(steepnesses_per_m, move_factor=1.5):
    """The model after the last step, and the diameters after each."""
    model, history = build(0), []
    for steepness in steepnesses_per_m:
        model.steepness_per_m = steepness
        for diameter in model.diameter_m.values():
            diameter.bounds = max(diameter.value / move_factor, ABSENT_M), diameter.value * move_factor
        history.append(solved(model).diameter_m.extract_values())
    return model, history


STEEPNESSES_PER_M = np.geomspace(5, 300, 12)
model, history = continuation(STEEPNESSES_PER_M)
print(f"By continuation: {true_cost_keur(model):.0f} kEUR. Lesson 5 has the global optimum, in its row for 24 streets.")

# %%
frames = [
    go.Frame(data=course.network_traces(streets, diameter_m), name=f"{steepness:.0f}")
    for steepness, diameter_m in zip(STEEPNESSES_PER_M, history, strict=True)
]
pace = {"frame": {"duration": 600}, "mode": "immediate"}
steps = [{"label": frame.name, "method": "animate", "args": [[frame.name], pace]} for frame in frames]
animation = go.Figure(frames[0].data, frames=frames).update_layout(
    title="The layout emerges",
    sliders=[{"steps": steps, "currentvalue": {"prefix": "ξ = ", "suffix": " /m"}}],
    updatemenus=[{"type": "buttons", "buttons": [{"label": "Play", "method": "animate", "args": [None, pace]}]}],
)
course.show(course.as_map(animation), "06_penalty")

# %% [markdown]
# ## Exercises
# 1. Which does the work, the rising ξ or the move limit? Try each without the other.
# 2. Improve the result by edge exchange: add a street, drop another of the loop that it closes, and keep the change if
#    it pays. Price a tree as in lesson 5. How near do you get to the global optimum?
# 3. The package does both under the full physics. Run `dhn.solve` on `benchmarks/grid_8`, and draw
#    `dhn.figures.continuation(result)`. How many routes does the penalty leave, and how many are built?
