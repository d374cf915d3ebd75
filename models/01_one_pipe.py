# %% [markdown]
# # 1. One pipe
# A plant heats one building through a trench that holds a supply pipe and a return pipe. How wide should they be?
# A wide pipe is expensive and loses a little more heat. A narrow one needs far more pumping.
#
# The pipe is paid for once, but pumping is paid for every year. To compare the two, we discount each year's cost to
# today: at 5 % interest, 1 € a year for 30 years is worth 15.37 € now. The sum is the *lifetime cost*.
# We find its minimum in three ways: by hand, from a plot, and with the solver IPOPT.

# %%
from math import pi

import course
import numpy as np
import plotly.graph_objects as go
import pyomo.environ as pyo

import dhn_pyomo as dhn

LENGTH_M, DEMAND_KW, HEAT_EUR_PER_KWH = 500, 1000, 0.04
SUPPLY_C, RETURN_C, OUTDOOR_C = 80, 40, 5
LIFETIME_H = course.PRESENT_VALUE_YEARS * course.FULL_LOAD_HOURS  # the discounted hours of operation
FLOW_M3_PER_S = DEMAND_KW / (course.RHO_CP_KJ_PER_M3_K * (SUPPLY_C - RETURN_C))

# %% [markdown]
# ## The equations
# **Flow.** To carry the heat $Q$, the water must flow at $q = Q / (\rho c_p (T_{supply} - T_{return}))$.
#
# **Pressure.** A pipe of length $L$ and diameter $d$ loses $\Delta p = f \, 8 \rho L q^2 / (\pi^2 d^5)$. For a smooth
# pipe, Blasius's law gives the friction factor $f = 0.3164 \, Re^{-1/4}$, with $Re = 4 \rho q / (\pi \mu d)$.
# Together, $\Delta p \propto q^{1.75} / d^{4.75}$, and the pump's power is $\Delta p \, q \propto q^{2.75} / d^{4.75}$.
# These exponents return in every lesson. Half the diameter needs $2^{4.75} = 27$ times the pumping.
#
# **Heat loss.** A pipe at the temperature $T$ loses $L \, (T - T_\infty) / R$ to the outdoor air at $T_\infty$.
# The thermal resistance $R$ is that of the insulation plus that of the ground.
#
# The functions below take a number or a Pyomo variable. So the same code serves the plot and the solver.


# %%
def pressure_drop_pa(diameter_m):
    reynolds = 4 * course.DENSITY_KG_PER_M3 * FLOW_M3_PER_S / (pi * course.VISCOSITY_PA_S * diameter_m)
    friction = course.BLASIUS_FACTOR * reynolds**-0.25
    return 2 * friction * 8 * course.DENSITY_KG_PER_M3 * LENGTH_M * FLOW_M3_PER_S**2 / (pi**2 * diameter_m**5)


def resistance_m_k_per_w(diameter_m):
    ground = pyo.log(4 * course.DEPTH_M / (course.JACKET_RATIO * diameter_m)) / (2 * pi * course.GROUND_W_PER_M_K)
    insulation = pyo.log(course.JACKET_RATIO) / (2 * pi * course.INSULATION_W_PER_M_K)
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
# Leave out the heat loss, which hardly depends on $d$. What remains is a constant plus $a \, d + b \, d^{-4.75}$:
# the pipes and the pumping. At the minimum, its slope $a - 4.75 \, b \, d^{-5.75}$ is zero.
# So $d = (4.75 \, b / a)^{1/5.75}$.

# %%
a = 2 * course.PIPE_EUR_PER_M2 * LENGTH_M
b = costs_eur(1.0)["pumping"]  # at d = 1 m, the pumping cost is b itself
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
# A Pyomo model has variables, an objective and constraints. This one has one variable, and no constraint but its
# bounds. IPOPT starts at `initialize`, and uses first and second derivatives to move to a local minimum.
#
# `dhn.IpoptSolver()` replaces `pyo.SolverFactory("ipopt")`, which needs a program that pip does not install.
# Add `tee=True` to `solve` to see IPOPT's log.

# %%
model = pyo.ConcreteModel()
model.diameter_m = pyo.Var(bounds=(course.MIN_DIAMETER_M, course.MAX_DIAMETER_M), initialize=0.1)
model.cost_eur = pyo.Objective(expr=sum(costs_eur(model.diameter_m).values()))
pyo.assert_optimal_termination(dhn.IpoptSolver().solve(model))

for way, found_m in {"hand": by_hand_m, "plot": by_plot_m, "IPOPT": model.diameter_m.value}.items():
    total_eur, drop_bar = sum(costs_eur(found_m).values()), pressure_drop_pa(found_m) / course.PA_PER_BAR
    print(f"by {way:5}  {1000 * found_m:.2f} mm  {total_eur:,.0f} EUR  {drop_bar:.2f} bar")

# %% [markdown]
# ## Exercises
# 1. Electricity doubles in price. Predict from the formula how much wider the pipe gets, then ask IPOPT.
# 2. The pump can give only 3 bar. Add that constraint, and find the new diameter by hand too. What does the limit cost?
# 3. The pipes on sale are 20 % wider or 20 % narrower than the optimum. Which is cheaper, and why?
