# %% [markdown]
# # 5. Routing as a MINLP
# Which streets should be dug? A yes or no for each makes a mixed-integer nonlinear programme (MINLP). SCIP proves its
# global optimum by branch and bound, but only for small districts. It needs `pip install pyscipopt`.

# %%
import time

import course
import pyomo.environ as pyo
from equations import PUMPING, pipe_eur_per_m
from plotly.subplots import make_subplots
from pyomo.contrib.solver.common.factory import SolverFactory

# %% [markdown]
# ## The cost of a route
# Take one period, fixed draws of water, no heat loss and no pressure limit. A metre of route then costs
# $\kappa_0 + a \, d + b \, q^{2.75} d^{-4.75}$, and lesson 1 gave the best $d$ for any $q$. Put it in, and the cost is
# $\kappa_0 + c \, q^{11/23}$: a fixed charge plus a *concave* function. Both reward flows for sharing a trench, so the
# optimum is a tree, and there are many local optima.


# %%
def best_diameter_m(flow_l_per_s):
    return (4.75 * PUMPING * (flow_l_per_s / 1000) ** 2.75 / (2 * course.PIPE_EUR_PER_M2)) ** (1 / 5.75)


CARRYING = pipe_eur_per_m(best_diameter_m(1) * 5.75 / 4.75) - course.TRENCH_EUR_PER_M  # c, for q in L/s


def build(streets):
    model = pyo.ConcreteModel()
    model.arcs = pyo.Set(initialize=list(streets.to_directed().edges))  # each street, in both directions
    model.is_dug = pyo.Var(model.arcs, within=pyo.Binary)
    draw_l_per_s = dict(streets.nodes(data="draw_l_per_s"))
    all_l_per_s, least_l_per_s = -draw_l_per_s[0], min(draw for draw in draw_l_per_s.values() if draw > 0)
    model.flow_l_per_s = flow = pyo.Var(model.arcs, bounds=(0, all_l_per_s))

    @model.Constraint(list(streets))
    def mass(model, node):
        return sum(flow[other, node] - flow[node, other] for other in streets[node]) == draw_l_per_s[node]

    @model.Constraint(list(streets))
    def one_feeder(model, node):
        """In a tree a building has one feeder, a bare corner at most one, and the plant none."""
        return int(draw_l_per_s[node] > 0), sum(model.is_dug[other, node] for other in streets[node]), int(node != 0)

    @model.Constraint(model.arcs)
    def only_where_dug(model, *arc):
        return flow[arc] <= all_l_per_s * model.is_dug[arc]

    @model.Constraint(model.arcs)
    def never_dry(model, *arc):
        """Keeps SCIP from branching for ever near q = 0, where the cost's slope is infinite."""
        return flow[arc] >= least_l_per_s * model.is_dug[arc]

    @model.Expression(model.arcs)
    def route_eur(model, *arc):
        eur_per_m = course.TRENCH_EUR_PER_M * model.is_dug[arc] + CARRYING * flow[arc] ** (11 / 23)
        return streets.edges[arc]["length_m"] * eur_per_m

    model.cost_keur = pyo.Objective(expr=sum(model.route_eur.values()) / 1000)
    return model


def solve(model, node_limit=1000):
    """SCIP's account of the run. The best layout that it found is in the model."""
    began, scip = time.process_time(), SolverFactory("scip_direct")
    run = scip.solve(model, solver_options={"limits/nodes": node_limit}, raise_exception_on_nonoptimal_result=False)
    gap = max(0, 1 - run.objective_bound / run.incumbent_objective)
    return {"seconds": time.process_time() - began, "nodes": run.extra_info["NNodes"], "gap": gap}


# %% [markdown]
# ## Ever larger districts
# The gap is how far SCIP's lower bound still lies below its best layout. At 0, that layout is proven the cheapest.
# We stop it after 1,000 nodes of its search tree. The paper's district has 847 streets.

# %%
districts = {size: course.street_grid(*size) for size in [(2, 2), (3, 2), (3, 3), (4, 3), (4, 4), (5, 4)]}
models = {size: build(streets) for size, streets in districts.items()}
runs = {}
print("streets  cost, kEUR  seconds  nodes searched    gap")
for size, model in models.items():
    runs[size] = run = solve(model)
    found = f"{len(districts[size].edges):7} {model.cost_keur():11.1f}"
    print(f"{found} {run['seconds']:8.2f} {run['nodes']:15} {run['gap']:6.1%}")

# %%
figure = make_subplots(cols=2, subplot_titles=["Time to a proof, or to the limit", "The layout for 24 streets"])
figure.add_scatter(
    x=[len(streets.edges) for streets in districts.values()],
    y=[run["seconds"] for run in runs.values()],
    text=[f"gap {run['gap']:.0%}" if run["gap"] > 1e-4 else "" for run in runs.values()],
    mode="lines+markers+text",
    textposition="top center",
    showlegend=False,
)
diameter_m = {arc: best_diameter_m(max(flow.value, 0)) for arc, flow in models[4, 4].flow_l_per_s.items()}
figure.add_traces(course.network_traces(districts[4, 4], diameter_m), rows=1, cols=2)
figure.update_layout(xaxis_title="Streets", yaxis={"title": "Seconds", "type": "log", "dtick": 1})
course.show(course.as_map(figure, row=1, col=2), "05_routing")

# %% [markdown]
# ## Exercises
# 1. Price two rules of thumb on the 4 × 4 district: the tree of shortest paths from the plant, and the minimum spanning
#    tree. `networkx` has both. How far above the optimum are they?
# 2. `one_feeder` cuts off no optimum, so it looks redundant. Deactivate it on the 4 × 3 district, and compare the gap
#    that SCIP has before it branches (`node_limit=1`). Why does it matter so much?
