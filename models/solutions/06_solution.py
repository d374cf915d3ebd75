# %% [markdown]
# # Solutions to 6. The penalty

# %%
import lessons
import networkx as nx

import dhn_pyomo as dhn

lesson = lessons.load("06_penalty")
streets = lesson.streets

# %% [markdown]
# ## 1. Each without the other
# Both are needed. The cost is concave in the flow even at ξ = 0. So without a move limit, the first solve jumps to a
# tree, and a vanished pipe never comes back. With a steep ξ from the start, the penalty is flat for wide pipes, so
# IPOPT does not see what their trenches cost.

# %%
variants = {
    "both": lesson.model,
    "no move limit": lesson.continuation(lesson.STEEPNESSES_PER_M, move_factor=100)[0],
    "steep throughout": lesson.continuation([lesson.STEEP_PER_M] * len(lesson.STEEPNESSES_PER_M))[0],
}
costs_keur = {name: lesson.true_cost_keur(model) for name, model in variants.items()}
print("1.", ", ".join(f"{name}: {cost:.0f} kEUR" for name, cost in costs_keur.items()))

# %% [markdown]
# ## 2. Edge exchange
# Complete the layout to a spanning tree, in which routes without flow cost nothing.
# Then make the best exchange, and repeat until none lowers the cost.
# Pricing comes from the solution to lesson 5, which also has SCIP prove the optimum.

# %%
routing = lessons.load("05_solution")


def cost_keur(routes):
    return routing.tree_cost_keur(streets, routes)


def exchanges(tree):
    for added in sorted(set(streets.edges) - tree):
        loop = nx.shortest_path(nx.Graph(sorted(tree)), *added)
        yield from ((tree | {added}) - {tuple(sorted(dropped))} for dropped in nx.utils.pairwise(loop))


by_flow = nx.Graph((*route, {"weight": abs(flow())}) for route, flow in lesson.model.flow_l_per_s.items())
tree = {tuple(sorted(route)) for route in nx.maximum_spanning_tree(by_flow).edges}
descent_keur = [cost_keur(tree)]
while cost_keur(best := min(exchanges(tree), key=cost_keur)) < descent_keur[-1] - 1e-9:
    tree = best
    descent_keur.append(cost_keur(tree))
optimum_keur = routing.lesson.models[4, 4].cost_keur()
print("2.", " -> ".join(f"{cost:.1f}" for cost in descent_keur), f"kEUR; the optimum is {optimum_keur:.1f}")

# %% [markdown]
# ## 3. In the package
# It starts from a good tree (lesson 9) with a few more routes, rounds what is left, and improves that by exchange.

# %%
result = dhn.solve(lesson.course.ROOT / "benchmarks/grid_8", jobs=1)
live_routes = [step["live_routes"] for step in result.summary["continuation"]]
print(f"3. Routes alive, step by step: {live_routes}; built: {len(result.pipes)}")
lesson.course.show(dhn.figures.continuation(result), "06_solution")
