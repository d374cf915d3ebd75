# %% [markdown]
# # 1. One pipe
# A plant heats one building through a trench that holds a supply pipe and a return pipe. How wide should they be?
# A wide pipe is dear and loses a little more heat. A narrow one needs far more pumping.

# %%
from math import pi

import course
import numpy as np
import plotly.graph_objects as go
import pyomo.environ as pyo

import dhn_pyomo as dhn

LENGTH_M, DEMAND_KW, HEAT_EUR_PER_KWH = 500, 1000, 0.04
SUPPLY_C, RETURN_C, OUTDOOR_C = 80, 40, 5
LIFETIME_H = course.PRESENT_VALUE_YEARS * 2500  # 2,500 hours a year for 30 years, discounted
FLOW_M3_PER_S = DEMAND_KW / (course.RHO_CP_KJ_PER_M3_K * (SUPPLY_C - RETURN_C))

# %% [markdown]
# ## The equations
# Each of the two pipes loses the pressure $f \, 8 \rho L q^2 / (\pi^2 d^5)$, with Blasius's $f = 0.3164 \, Re^{-1/4}$.
# Each loses the heat $L \, (T - T_\infty) / R$, through its insulation and the ground.
# The functions below take a number or a Pyomo variable alike.


# %%
def pressure_drop_pa(diameter_m):
    reynolds = 4 * course.DENSITY_KG_PER_M3 * FLOW_M3_PER_S / (pi * course.VISCOSITY_PA_S * diameter_m)
    friction = 0.3164 * reynolds**-0.25
    return 2 * friction * 8 * course.DENSITY_KG_PER_M3 * LENGTH_M * FLOW_M3_PER_S**2 / (pi**2 * diameter_m**5)


def resistance_m_k_per_w(diameter_m, depth_m=1.0, jacket_ratio=1.87):
    ground = pyo.log(4 * depth_m / (jacket_ratio * diameter_m)) / (2 * pi * 1.0)  # λ = 1 W/(m K)
    insulation = pyo.log(jacket_ratio) / (2 * pi * 0.0225)  # λ = 0.0225 W/(m K)
    return ground + insulation


def costs_eur(diameter_m):
    lost_kw = LENGTH_M * (SUPPLY_C + RETURN_C - 2 * OUTDOOR_C) / resistance_m_k_per_w(diameter_m) / 1000
    return {
        "investment": LENGTH_M * (course.TRENCH_EUR_PER_M + 2 * course.PIPE_EUR_PER_M2 * diameter_m),
        "pumping": LIFETIME_H * course.PUMPING_EUR_PER_KWH * pressure_drop_pa(diameter_m) * FLOW_M3_PER_S / 1000,
        "heat loss": LIFETIME_H * HEAT_EUR_PER_KWH * lost_kw,
    }


# %% [markdown]
# ## By hand
# Leave out the heat loss, which hardly depends on $d$. What remains is a constant plus $a \, d + b \, d^{-4.75}$.
# Its slope is zero at $d = (4.75 \, b / a)^{1/5.75}$.

# %%
a = 2 * course.PIPE_EUR_PER_M2 * LENGTH_M
b = costs_eur(1.0)["pumping"]
by_hand_m = (4.75 * b / a) ** (1 / 5.75)

# %% [markdown]
# ## By plot

# %%
diameters_m = np.linspace(0.035, 0.15, 231)
curves = {part: np.array([costs_eur(d)[part] for d in diameters_m]) for part in costs_eur(1.0)}
curves["total"] = sum(curves.values())
by_plot_m = diameters_m[curves["total"].argmin()]

figure = go.Figure([go.Scatter(x=1000 * diameters_m, y=eur / 1000, name=part) for part, eur in curves.items()])
figure.add_vline(1000 * by_plot_m, line={"dash": "dot", "width": 1}, opacity=1, annotation_text="cheapest")
figure.update_layout(title="The cost of one route", xaxis_title="Diameter, mm", yaxis_title="Lifetime cost, k€")
course.show(figure, "01_one_pipe")

# %% [markdown]
# ## By IPOPT
# `dhn.IpoptSolver()` stands in for `pyo.SolverFactory("ipopt")`, which needs a program that pip does not install.
# Add `tee=True` to `solve` to see IPOPT's log.

# %%
model = pyo.ConcreteModel()
model.diameter_m = pyo.Var(bounds=(0.02, 1), initialize=0.1)
model.cost_eur = pyo.Objective(expr=sum(costs_eur(model.diameter_m).values()))
pyo.assert_optimal_termination(dhn.IpoptSolver().solve(model))

for way, found_m in {"hand": by_hand_m, "plot": by_plot_m, "IPOPT": model.diameter_m.value}.items():
    total_eur, drop_bar = sum(costs_eur(found_m).values()), pressure_drop_pa(found_m) / 1e5
    print(f"by {way:5}  {1000 * found_m:.2f} mm  {total_eur:,.0f} EUR  {drop_bar:.2f} bar")

# %% [markdown]
# ## Exercises
# 1. Electricity doubles in price. Predict from the formula how much wider the pipe gets, then ask IPOPT.
# 2. The pump can give only 3 bar. Add that constraint, and find the new diameter by hand too. What does the limit cost?
# 3. You must miss the optimum by 20 %. Is it cheaper to err on the wide side or on the narrow side? Why?
