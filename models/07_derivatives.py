# %% [markdown]
# # 7. Derivatives
# So far IPOPT has moved design and state together. The paper moves only the design $d$. It solves each period's
# equations $c_t(d, x_t) = 0$ for the state $x_t$, and so needs the gradient of $J(d) = \sum_t \omega_t J_t(d, x_t(d))$.
# We get it in three ways. This lesson uses CasADi, which also makes the derivatives behind `dhn.IpoptSolver`.

# %%
import time

import casadi
import course
import networkx as nx
import numpy as np
from equations import FRICTION, pipe_eur_per_m
from plotly.subplots import make_subplots

WEIGHTS = [0.65, 0.27, 0.08]
LOADS = [(0.1, 0.3), (0.5, 0.4), (1.0, 0.7)]  # in each period, of the even and of the odd nodes
EUR_PER_BAR_L_PER_S = 0.1 * course.PRESENT_VALUE_YEARS * 8760 * course.PUMPING_EUR_PER_KWH  # 1 bar · 1 L/s = 0.1 kW

# %% [markdown]
# ## The equations
# Every street of a grid has a pipe, so there are loops, and the state takes Newton's method to find. It is each pipe's
# flow in L/s and each node's loss of pressure since the plant in bar. $J_t$ is the pipes plus the pumping.
# As in lesson 5, the draws of water are given, and there is no heat loss and no pressure limit.


# %%
class Network:
    def __init__(self, streets):
        self.length_m = casadi.DM([length for *_, length in streets.edges(data="length_m")])
        incidence = casadi.sparsify(nx.incidence_matrix(streets, oriented=True)[1:].toarray())
        nodes, pipes = incidence.shape
        self.draws = [[streets.nodes[n]["draw_l_per_s"] * load[n % 2] for n in range(1, nodes + 1)] for load in LOADS]
        self.start = casadi.DM([1] * pipes + [0] * nodes)

        d, x, draw = casadi.SX.sym("d", pipes), casadi.SX.sym("x", pipes + nodes), casadi.SX.sym("draw", nodes)
        flow, loss = x[:pipes], x[pipes:]
        drop = FRICTION * 1e-3**1.75 / 1e5 * self.length_m * flow * (flow**2 + 1e-6) ** 0.375 / d**4.75
        c = casadi.vertcat(incidence.T @ loss - drop, incidence @ flow - draw)
        cost = casadi.dot(self.length_m, pipe_eur_per_m(d)) + EUR_PER_BAR_L_PER_S * casadi.dot(draw, loss)

        def function(*outputs):
            return casadi.Function("of_one_period", [d, x, draw], list(outputs))

        self.cost, self.equations = function(cost), function(c, casadi.jacobian(c, x))
        self.partials = function(casadi.jacobian(c, d), casadi.gradient(cost, x), casadi.gradient(cost, d))

    def state(self, d, draw):
        """A fixed number of Newton steps, so that this runs on CasADi's symbols as well as on numbers."""
        x = self.start
        for _ in range(10):
            c, c_x = self.equations(d, x, draw)
            x = x - casadi.solve(c_x, c, "csparse")
        return x

    def total_eur(self, d):
        return sum(w * self.cost(d, self.state(d, draw), draw) for w, draw in zip(WEIGHTS, self.draws, strict=True))


# %% [markdown]
# ## Three ways to one gradient
# *Finite differences* simulate the year twice for every pipe. *Automatic differentiation* records every Newton step and
# runs the chain rule backwards through them. The *adjoint* (the paper's B.2 to B.4) needs only the final state, and one
# more linear solve a period, however many pipes there are:
# $$(\partial c_t / \partial x_t)^T \, x_t^* = -\omega_t \, (\partial J_t / \partial x_t)^T$$
# $$\nabla J = \sum_t \left[ \omega_t (\partial J_t / \partial d)^T + (\partial c_t / \partial d)^T \, x_t^* \right]$$


# %%
def by_differences(network, d, step_m=1e-6):
    changes = [network.total_eur(d + step) - network.total_eur(d - step) for step in step_m * np.eye(len(d))]
    return np.array([float(change) for change in changes]) / (2 * step_m)


def by_automatic(network, d):
    symbol = casadi.MX.sym("d", len(d))
    gradient = casadi.Function("gradient", [symbol], [casadi.gradient(network.total_eur(symbol), symbol)])
    return gradient(d).full().ravel()


def by_adjoint(network, d):
    gradient = 0
    for weight, draw in zip(WEIGHTS, network.draws, strict=True):  # the periods could run in parallel
        x = network.state(d, draw)
        (_, c_x), (c_d, cost_x, cost_d) = network.equations(d, x, draw), network.partials(d, x, draw)
        adjoint = casadi.solve(c_x.T, -weight * cost_x, "csparse")
        gradient += weight * cost_d + c_d.T @ adjoint
    return gradient.full().ravel()


WAYS = {"differences": by_differences, "automatic": by_automatic, "adjoint": by_adjoint}
networks = {len(streets.edges): Network(streets) for streets in (course.street_grid(n, n) for n in (2, 3, 4, 6))}
diameters_m = {pipes: np.random.default_rng(0).uniform(0.06, 0.1, pipes) for pipes in networks}
gradients, seconds = {}, {}
by_adjoint(networks[4], diameters_m[4])  # loads the linear solver before the clock starts
print("pipes  way          seconds  differs from the adjoint by")
for pipes, network in networks.items():
    for way in reversed(WAYS):
        began = time.process_time()
        gradients[pipes, way] = WAYS[way](network, diameters_m[pipes])
        seconds[pipes, way] = time.process_time() - began
        error = np.linalg.norm(gradients[pipes, way] - gradients[pipes, "adjoint"])
        print(f"{pipes:5}  {way:12} {seconds[pipes, way]:7.3f}  {error / np.linalg.norm(gradients[pipes, way]):.0e}")

# %%
figure = make_subplots(cols=2, subplot_titles=["One gradient (12 pipes)", "Three costs"], horizontal_spacing=0.12)
for way, colour, size in zip(WAYS, ["#e0a11b", "#1f6f8b", "#cf4a1f"], [20, 13, 6], strict=True):
    dots = {"mode": "markers", "marker": {"color": colour, "size": size}, "showlegend": False}
    figure.add_scatter(y=gradients[12, way] / 1000, row=1, col=1, **dots)
    figure.add_scatter(
        x=list(networks), y=[seconds[n, way] for n in networks], name=way, line_color=colour, row=1, col=2
    )
figure.update_layout(xaxis_title="Pipe", yaxis_title="Slope of the cost, €/mm", xaxis2_title="Pipes")
course.show(figure.update_layout(yaxis2={"title": "Seconds", "type": "log", "dtick": 1}), "07_derivatives")

# %% [markdown]
# ## Exercises
# 1. Plot the error of the finite differences against the step, from $10^{-2}$ to $10^{-13}$ m. Explain both slopes.
# 2. Flows settle where the pumping power is least (lesson 6), so to first order their change costs nothing. Use that to
#    write the gradient by hand, with no linear solve, and compare.
# 3. Size the 12 pipes as the paper would: give `total_eur` and the adjoint gradient to a quasi-Newton method, such as
#    SciPy's L-BFGS-B, with $d \ge 0.02$ m. How many simulations does it need? How many would differences take?
