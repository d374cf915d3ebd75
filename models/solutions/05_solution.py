# %% [markdown]
# # Solutions to 5. Routing as a MINLP

# %%
import lessons
import networkx as nx

lesson = lessons.load("05_routing")

# %% [markdown]
# ## 1. Rules of thumb
# In a tree, each route carries the draws of all nodes beyond it, and one that carries nothing is not dug. Shortest
# paths save pipe but share trenches only by luck; the spanning tree saves trench but sends water on long detours.


# %%
def tree_cost_keur(streets, routes):
    beyond_l_per_s, cost_eur = dict(streets.nodes(data="draw_l_per_s")), 0
    for parent, child in reversed(list(nx.bfs_edges(nx.Graph(list(routes)), 0))):
        beyond_l_per_s[parent] += beyond_l_per_s[child]
        if beyond_l_per_s[child] > 0:
            eur_per_m = lesson.course.TRENCH_EUR_PER_M + lesson.CARRYING * beyond_l_per_s[child] ** lesson.FLOW_EXPONENT
            cost_eur += streets.edges[parent, child]["length_m"] * eur_per_m
    return cost_eur / 1000


streets = lesson.districts[4, 4]
paths = nx.shortest_path(streets, 0, weight="length_m")
trees = {
    "shortest paths": [path[-2:] for node, path in paths.items() if node != 0],
    "minimum spanning tree": nx.minimum_spanning_tree(streets, weight="length_m").edges,
}
excess = {name: tree_cost_keur(streets, tree) / lesson.models[4, 4].cost_keur() - 1 for name, tree in trees.items()}
print("1. Above the optimum:", ", ".join(f"{name} {share:.1%}" for name, share in excess.items()))

# %% [markdown]
# ## 2. A constraint that only tightens
# SCIP's bounds come from letting `is_dug` be a fraction. Under the "big-M" constraint `only_where_dug` alone, a tenth
# of the water then pays for a tenth of a trench. `one_feeder` makes each building pay for a whole one. The relaxation
# is then *tighter*: its bound is closer to the optimum, so SCIP can drop more cases.

# %%
loose = lesson.build(lesson.districts[4, 3])
loose.one_feeder.deactivate()
first_gap = {
    "with": lesson.solve(lesson.build(lesson.districts[4, 3]), node_limit=1)["gap"],
    "without": lesson.solve(loose, node_limit=1)["gap"],
}
print(f"2. The gap before branching is {first_gap['with']:.1%} with it, and {first_gap['without']:.1%} without")
