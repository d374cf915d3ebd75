# %% [markdown]
# # 8. Extending the real model
# The package combines the earlier lessons: lesson 3's physics, lesson 4's periods and lesson 6's penalty, with several
# plants and flows that may reverse. Its model is plain Pyomo, so a rule of your own is one more constraint.

# %%
import course
import pandas as pd
import plotly.graph_objects as go
import pyomo.environ as pyo

import dhn_pyomo as dhn

# A synthetic district: eight large consumers, a boiler, and waste heat that is cheap but cool and limited.
case = dhn.load_case(course.ROOT / "benchmarks/grid_8/case.yml")
free = dhn.solve(case, effort="quick", jobs=1)
course.show(dhn.figures.network_map(free), "08_extending_map")

# %% [markdown]
# ## A look inside
# `build_model` gives the model of that layout, with every variable at its solution. The diameters and capacities
# are shared, and each period is a block, as in lesson 4. Routes are indexed by their ids, and names carry their units.
# `model.pprint()` lists the whole model, and `dhn_pyomo/model/` is its source.

# %%
model = dhn.build_model(case, layout=free)
print("Shared:", *(part.local_name for part in model.component_objects(pyo.Var, descend_into=False)))
for kind in (pyo.Var, pyo.Constraint):
    print(f"{kind.__name__}s of a period:", *(p.local_name for p in model.period["peak"].component_objects(kind) if p))

# %% [markdown]
# ## A rule of our own
# The cheapest design runs its water at over 4 m/s, which would be loud. Allow 2 m/s, in either direction, on every
# route and in every period. `solve_model` solves again, and has an independent simulator verify the design.


# %%
def with_speed_limit(limit_m_per_s):
    model = dhn.build_model(case, layout=free)

    @model.Constraint(model.periods, model.routes)
    def quiet(model, period, route):
        return -limit_m_per_s, model.period[period].velocity_m_per_s[route], limit_m_per_s

    return dhn.solve_model(model)


def fastest_m_per_s(result):
    """Each route's highest velocity in any period."""
    states = result.states["pipes"]
    return states["velocity_m_per_s"].abs().groupby(states["id"], sort=False).max()


quiet = with_speed_limit(2.0)
results = {"free": free, "quiet": quiet}
costs_eur = pd.DataFrame({name: result.summary["cost_eur"] for name, result in results.items()})
print(
    "\nLifetime cost, EUR",
    costs_eur.assign(change=costs_eur["quiet"] - costs_eur["free"]).round().astype(int),
    sep="\n",
)
for name, result in results.items():
    speed_m_per_s, residual = fastest_m_per_s(result).max(), result.summary["max_residual"]
    print(f"{name}: at most {speed_m_per_s:.2f} m/s, verified to {residual:.0e}")

# %% [markdown]
# Wider pipes cost more, but save some pumping. `quiet.write("out/quiet")` would write its tables and its report.

# %%
figure = go.Figure()
for name, result in results.items():
    speeds, diameters_mm = fastest_m_per_s(result), 1000 * result.pipes.set_index("id")["diameter_m"]
    labels = [f"{diameters_mm[route]:.0f} mm" for route in speeds.index]
    figure.add_bar(x=speeds.index, y=speeds, text=labels, name=name)
figure.update_layout(title="Each route's top speed, and its diameter", xaxis_title="Route", yaxis_title="m/s")
course.show(figure, "08_extending")

# %% [markdown]
# ## Exercises
# 1. Draw the cost against the speed limit, from 1.5 to 4.5 m/s. Where does the curve become flat, and why?
# 2. A contract obliges you to take a tenth of the year's heat from the boiler. Write that with
#    `model.period[name].heat_kw[producer]` and the weights in `free.periods`. Estimate its cost by hand first.
# 3. Route `r11` crosses a bridge with room for a pipe of 60 mm. Add that to this layout's model, and then to
#    `dhn.build_model(case)`, which may choose other routes. Which is cheaper?
