# %% [markdown]
# # 5. Routing as a MINLP
# Which streets should be dug? Each street now gets a *binary* variable, 1 for yes and 0 for no. That makes a
# mixed-integer nonlinear programme (MINLP). IPOPT cannot solve it, so we use SCIP (`pip install pyscipopt`).
#
# SCIP works by *branch and bound*. It first solves a *relaxation*: an easier problem, in which a street may be partly
# dug. No real layout can be cheaper, so this gives a *lower bound*. It then *branches* into two cases, such as "this
# street is dug" and "it is not", and bounds each. A case whose bound is above the best layout so far is dropped. When
# no case is left, that layout is proven optimal. But the number of cases can double with every street.

# %%
import time

import course
import pyomo.environ as pyo
from equations import PUMPING
from plotly.subplots import make_subplots
from pyomo.contrib.solver.common.factory import SolverFactory

# %% [markdown]
# ## The cost of a route
# Take one period, a fixed flow to each building, no heat loss and no pressure limit. A metre of route then costs
# $\kappa_0 + a \, d + b \, q^{2.75} d^{-4.75}$: the trench, the pipes and the pumping. Lesson 1 gave the best diameter
# for any flow, $d \propto q^{2.75 / 5.75} = q^{11/23}$. At that diameter, the pumping costs 1 / 4.75 as much as the
# pipes. So the diameter drops out of the model, and a metre costs $\kappa_0 + c \, q^{11/23}$.
#
# This is a fixed charge plus a *concave* function: twice the flow costs only 39 % more pipe and pumping. Both parts
# make it cheaper for flows to share a trench. So the optimum is a tree, and there are many local optima.


# %%
def best_diameter_m(flow_l_per_s):
    return (4.75 * PUMPING * (flow_l_per_s / 1000) ** 2.75 / (2 * course.PIPE_EUR_PER_M2)) ** (1 / 5.75)


FLOW_EXPONENT = 11 / 23
CARRYING = 2 * course.PIPE_EUR_PER_M2 * best_diameter_m(1) * (1 + 1 / 4.75)  # c: pipes and pumping for 1 L/s, in €/m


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
        """In a tree, exactly one pipe leads to a building, at most one to an empty corner, and none to the plant."""
        fewest, most = int(draw_l_per_s[node] > 0), int(node != 0)
        return fewest, sum(model.is_dug[other, node] for other in streets[node]), most

    @model.Constraint(model.arcs)
    def only_where_dug(model, *arc):
        """A "big-M" constraint: no flow without a trench, and in effect no limit with one."""
        return flow[arc] <= all_l_per_s * model.is_dug[arc]

    @model.Constraint(model.arcs)
    def never_dry(model, *arc):
        """A dug street carries some water. Without this, SCIP keeps branching near q = 0, where the cost is steep."""
        return flow[arc] >= least_l_per_s * model.is_dug[arc]

    @model.Expression(model.arcs)
    def route_eur(model, *arc):
        eur_per_m = course.TRENCH_EUR_PER_M * model.is_dug[arc] + CARRYING * flow[arc] ** FLOW_EXPONENT
        return streets.edges[arc]["length_m"] * eur_per_m

    model.cost_keur = pyo.Objective(expr=sum(model.route_eur.values()) / 1000)
    return model


def solve(model, node_limit=1000):
    """Returns the time, the nodes and the gap of the run. The best layout that SCIP found is left in the model."""
    began, scip = time.process_time(), SolverFactory("scip_direct")
    run = scip.solve(model, solver_options={"limits/nodes": node_limit}, raise_exception_on_nonoptimal_result=False)
    gap = max(0, 1 - run.objective_bound / run.incumbent_objective)
    return {"seconds": time.process_time() - began, "nodes": run.extra_info["NNodes"], "gap": gap}


# %% [markdown]
# ## Ever larger districts
# The gap is how far SCIP's lower bound still lies below its best layout. At 0, that layout is proven the cheapest.
# Each case that SCIP examines is a *node* of its search tree, and we stop it after 1,000 nodes. Watch how fast their
# number grows, and remember that the paper's district has 847 streets.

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
# 2. The optimum is the same without `one_feeder`. Deactivate it on the 4 × 3 district, and compare the gap
#    that SCIP has before it branches (`node_limit=1`). Why does it matter so much?
