# %% [markdown]
# # Solutions to 8. Extending the real model

# %%
import lessons
import plotly.graph_objects as go
import pyomo.environ as pyo

import dhn_pyomo as dhn

lesson = lessons.load("08_extending")
case, free = lesson.case, lesson.free


def extra_eur(result):
    return result.summary["cost_eur"]["total"] - free.summary["cost_eur"]["total"]


# %% [markdown]
# ## 1. The price of quiet
# Above the free design's highest velocity, the constraint has no effect and costs nothing. Below it, more and more
# routes reach the limit $v$, and their diameters grow as $v^{-1/2}$.

# %%
price_eur = {limit: extra_eur(lesson.with_speed_limit(limit)) for limit in (1.5, 2.5, 3.5, 4.5)}
print("1.", ", ".join(f"{limit} m/s: {round(eur):+,} EUR" for limit, eur in price_eur.items()))
figure = go.Figure(go.Scatter(x=list(price_eur), y=[eur / 1000 for eur in price_eur.values()]))
lesson.course.show(figure.update_layout(xaxis_title="Speed limit, m/s", yaxis_title="Extra cost, k€"), "08_solution")

# %% [markdown]
# ## 2. A contract
# By hand: the heat that must move to the boiler, times the difference in price. The model saves a little on
# pipes and pumping, since the boiler's hotter water carries more heat in each litre.

# %%
CONTRACT_SHARE = 0.1
BOILER_EUR_PER_KWH, WASTE_HEAT_EUR_PER_KWH = 0.0319, 0.01  # as in the case file

model = dhn.build_model(case, layout=free)
weights = free.periods.set_index("name")["weight"]
mean_kw = {p: sum(weight * model.period[t].heat_kw[p] for t, weight in weights.items()) for p in model.producers}
model.contract = pyo.Constraint(expr=mean_kw["boiler"] >= CONTRACT_SHARE * sum(mean_kw.values()))
contracted = dhn.solve_model(model)

moved_kwh = (CONTRACT_SHARE - free.summary["heat_share"]["boiler"]) * free.producers["annual_heat_kwh"].sum()
by_hand_eur = lesson.course.PRESENT_VALUE_YEARS * moved_kwh * (BOILER_EUR_PER_KWH - WASTE_HEAT_EUR_PER_KWH)
print(f"2. {by_hand_eur:,.0f} EUR by hand, and {extra_eur(contracted):,.0f} EUR by the model")

# %% [markdown]
# ## 3. A narrow bridge
# In this layout, `r11` is the only way from the boiler to the south, whose peak the waste heat cannot meet alone. No
# pump can push that through 60 mm, so there is no design. With all routes open, the water takes a detour.
# Both solves take some seconds.


# %%
def with_bridge(model):
    model.bridge = pyo.Constraint(expr=model.diameter_m["r11"] <= 0.06)
    return dhn.solve_model(model)


try:
    same_layout = with_bridge(dhn.build_model(case, layout=free))
except dhn.InfeasibleError as error:
    same_layout = None
    print("3. This layout:", error)
rerouted = with_bridge(dhn.build_model(case))
print(
    f"   Any layout: {extra_eur(rerouted):+,.0f} EUR, with", *sorted(set(rerouted.pipes["id"]) - set(free.pipes["id"]))
)
