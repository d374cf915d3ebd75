# %% [markdown]
# # 2. A substation
# A counter-flow heat exchanger passes heat from the network (the primary side) to a building's radiators (the
# secondary side). The building needs a given amount of heat, and a valve lets through as much network water as that
# takes. How much is it, for each supply temperature? The answer sizes every pipe of the network.
#
# Heat exchangers and radiators pass heat in proportion to a mean temperature difference. The right mean of the
# differences at the two ends is the *logarithmic* one, the LMTD. For the exchanger, $Q = UA \cdot LMTD$, where $UA$ is
# its area times its heat transfer coefficient. We choose $UA$ so that it just gives the peak load at the temperatures
# below.

# %%
from math import exp, log

import course
import numpy as np
import pyomo.environ as pyo
from plotly.subplots import make_subplots
from scipy.optimize import brentq

import dhn_pyomo as dhn

PEAK_KW, ROOM_C = 100, 20
PRIMARY_IN_C, PRIMARY_OUT_C = 60, 42  # the network water for which the exchanger is sized
RADIATOR_IN_C, RADIATOR_OUT_C = 55, 40  # the radiators' water at peak load
RISE_K = RADIATOR_IN_C - RADIATOR_OUT_C  # the exchanger warms the radiators' water by this much, at any load
RADIATOR_EXPONENT = 1.2


def log_mean(first, second):
    return (first - second) / log(first / second)


UA_KW_PER_K = PEAK_KW / log_mean(PRIMARY_IN_C - RADIATOR_IN_C, PRIMARY_OUT_C - RADIATOR_OUT_C)


def radiator_return_c(heat_kw):
    """Radiators give Q / Q_peak = (LMTD / LMTD_peak)^1.2, so at part load their water comes back cooler."""
    peak_lmtd_k = log_mean(RADIATOR_IN_C - ROOM_C, RADIATOR_OUT_C - ROOM_C)
    lmtd_k = peak_lmtd_k * (heat_kw / PEAK_KW) ** (1 / RADIATOR_EXPONENT)
    return ROOM_C + RISE_K / (exp(RISE_K / lmtd_k) - 1)


# %% [markdown]
# ## The textbook's ε-NTU
# Each side has a heat capacity rate $C = \rho c_p q$, in kW/K. Even an infinitely large exchanger could pass only
# $C_{min} (T_{supply} - T_{2c})$, where $T_{2c}$ is the radiators' return temperature. A real one passes the share
# $\varepsilon$ of that, its *effectiveness*. With $NTU = UA / C_{min}$ and $C^* = C_{min} / C_{max}$:
# $$Q = \varepsilon \, C_{min} (T_{supply} - T_{2c}), \qquad
# \varepsilon = \frac{1 - e^{-NTU (1 - C^*)}}{1 - C^* e^{-NTU (1 - C^*)}}$$
# This cannot be solved for the flow, so we search for the flow at which $Q$ equals the demand.


# %%
def textbook_flow_l_per_s(heat_kw, supply_c, ua_kw_per_k=UA_KW_PER_K):
    def surplus_kw(flow_l_per_s):
        c_min, c_max = sorted([course.RHO_CP_KJ_PER_M3_K * flow_l_per_s / 1000, heat_kw / RISE_K])
        decay = exp(-ua_kw_per_k / c_min * (1 - c_min / c_max))
        effectiveness = (1 - decay) / (1 - c_min / c_max * decay)
        return effectiveness * c_min * (supply_c - radiator_return_c(heat_kw)) - heat_kw

    return brentq(surplus_kw, 1e-4, 1e4)  # finds the zero between a tiny flow and a huge one


# %% [markdown]
# ## A form that IPOPT can use
# IPOPT follows derivatives, so it needs smooth functions. But ε-NTU has a min and a max, and gives 0/0 at $C^* = 1$.
# A change of variables helps. Let $u = Q / (\rho c_p q)$ be how much the network water cools, and $\Delta$ how much the
# radiators' water warms. Solve $Q = UA \cdot LMTD$ for the supply temperature, and no min or max is left:
# $$T_{supply} = T_{2c} + \frac{u + \Delta}{2} + \frac{Q}{UA} \, z \coth z, \qquad z = \frac{UA}{2Q} (u - \Delta)$$
# This is exact. At $z = 0$ it still gives 0/0, although $z \coth z$ tends to 1 there. Since $z \coth z$ is the same
# for $z$ and $-z$, we may replace $z$ by $\sqrt{z^2 + 10^{-8}}$, which is never 0.
#
# The model below has as many equations as variables, and a constant objective. So there is nothing to optimise, and
# IPOPT only solves the equations: it simulates.


# %%
SMOOTHING = 1e-8


def substation(heat_kw, supplies_c):
    model = pyo.ConcreteModel()
    model.supplies_c = pyo.Set(initialize=supplies_c)
    model.drop_k = pyo.Var(model.supplies_c, bounds=(0, None), initialize=20)
    model.nothing = pyo.Objective(expr=0)

    @model.Constraint(model.supplies_c)
    def heat_exchange(model, supply_c):
        drop_k, lmtd_k = model.drop_k[supply_c], heat_kw / UA_KW_PER_K
        z = pyo.sqrt(((drop_k - RISE_K) / (2 * lmtd_k)) ** 2 + SMOOTHING)
        return supply_c == radiator_return_c(heat_kw) + (drop_k + RISE_K) / 2 + lmtd_k * z / pyo.tanh(z)

    @model.Expression(model.supplies_c)
    def flow_l_per_s(model, supply_c):
        return 1000 * heat_kw / (course.RHO_CP_KJ_PER_M3_K * model.drop_k[supply_c])

    pyo.assert_optimal_termination(dhn.IpoptSolver().solve(model))
    return model


supplies_c = np.arange(56, 90.5, 0.5).tolist()
models = {heat_kw: substation(heat_kw, supplies_c) for heat_kw in (100, 60, 20)}

print("heat, kW  supply, C  return, C  flow, L/s  by the textbook")
for heat_kw, supply_c in [(100, 80), (100, 60), (100, 56), (20, 65)]:
    return_c, flow = supply_c - models[heat_kw].drop_k[supply_c](), models[heat_kw].flow_l_per_s[supply_c]()
    print(f"{heat_kw:8} {supply_c:10} {return_c:10.2f} {flow:10.4f} {textbook_flow_l_per_s(heat_kw, supply_c):16.4f}")

# %% [markdown]
# A colder supply needs more water, for two reasons. First, each litre can cool by less before it reaches the radiators'
# return temperature. Second, as the supply comes near the radiators' 55 °C, the exchanger is too small to cool the
# water fully, so the return gets *warmer*.

# %%
figure = make_subplots(cols=2, subplot_titles=["Flow, L/s", "Return temperature, °C"])
for (heat_kw, model), colour in zip(models.items(), ["#cf4a1f", "#e0a11b", "#1f6f8b"], strict=True):
    style = {"x": supplies_c, "name": f"{heat_kw} kW", "line_color": colour, "row": 1}
    figure.add_scatter(y=[model.flow_l_per_s[t]() for t in supplies_c], col=1, **style)
    figure.add_scatter(y=[t - model.drop_k[t]() for t in supplies_c], col=2, showlegend=False, **style)
figure.update_xaxes(title="Supply temperature, °C").update_layout(title=f"A substation of {PEAK_KW} kW")
course.show(figure, "02_substation")

# %% [markdown]
# ## Exercises
# 1. Below which supply temperature can no flow, however large, deliver 100 kW? And 20 kW? (Let $u \to 0$.)
# 2. Pumping power in a given pipe grows as $q^{2.75}$. By what factor does it grow at full load when the supply falls
#    from 80 to 60 °C? How much wider must the pipe be to keep its pressure drop?
# 3. Double the exchanger's area. How much water does that save at 80, 60 and 56 °C?
