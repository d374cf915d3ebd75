# %% [markdown]
# # Solutions to 7. Derivatives

# %%
import lessons
import numpy as np
import plotly.graph_objects as go
from scipy.optimize import minimize

lesson = lessons.load("07_derivatives")
network, diameter_m, exact = lesson.networks[12], lesson.diameters_m[12], lesson.gradients[12, "adjoint"]


def error(gradient):
    return np.linalg.norm(gradient - exact) / np.linalg.norm(exact)


# %% [markdown]
# ## 1. The step
# A central difference is wrong by a term in $h^2$: the slope of 2 on the right. It also divides the cost's rounding
# error by $h$: the slope of -1 on the left. The best step lies between, and depends on the problem's units.

# %%
errors = {power: error(lesson.by_differences(network, diameter_m, 10.0**power)) for power in range(-13, -1)}
best_power = min(errors, key=errors.get)
print(f"1. The least error is {errors[best_power]:.0e}, at a step of 1e{best_power} m")
figure = go.Figure(go.Scatter(x=[10.0**power for power in errors], y=list(errors.values())))
figure.update_xaxes(title="Step, m", type="log", exponentformat="power", dtick=1)
figure.update_yaxes(title="Relative error of the gradient", type="log", exponentformat="power", dtick=1)
lesson.course.show(figure, "07_solution")

# %% [markdown]
# ## 2. By hand
# With the flows fixed, a pipe's pumping cost goes as $d^{-4.75}$, so its slope is $-4.75 / d$ times that cost. The
# problem is *self-adjoint*: the adjoint is a multiple of the state. With heat loss, this shortcut no longer works.

# %%
length_m = network.length_m.full().ravel()
by_hand = 2 * lesson.course.PIPE_EUR_PER_M2 * length_m
for weight, draw in zip(lesson.WEIGHTS, network.draws, strict=True):
    flow_l_per_s = np.abs(network.state(diameter_m, draw).full().ravel()[:12])
    drop_bar = lesson.FRICTION * length_m * (flow_l_per_s / 1000) ** 1.75 / diameter_m**4.75 / 1e5
    by_hand -= weight * 4.75 / diameter_m * lesson.EUR_PER_BAR_L_PER_S * drop_bar * flow_l_per_s
print(f"2. By hand, the gradient differs by {error(by_hand):.0e}")

# %% [markdown]
# ## 3. Sizing by a quasi-Newton method
# We scale to cm and k€, as in lesson 3. In every loop one pipe shrinks to its bound: without it, we would get a tree.

# %%
sized = minimize(
    lambda cm: float(network.total_eur(cm / 100)) / 1000,
    100 * diameter_m,
    jac=lambda cm: lesson.by_adjoint(network, cm / 100) / 1e5,
    method="L-BFGS-B",
    bounds=[(2, None)] * 12,
    tol=1e-12,
)
print(
    f"3. From {float(network.total_eur(diameter_m)) / 1000:.1f} to {sized.fun:.1f} kEUR, in mm:", np.round(10 * sized.x)
)
print(f"   {sized.nfev + sized.njev} simulations of the year; differences would take {sized.nfev + 24 * sized.njev}")
