# %% [markdown]
# # 7. Derivatives
# So far, IPOPT has changed the design (the diameters) and the state (flows and pressures) together. The paper's
# optimiser changes only the design $d$. For each design it simulates: it solves each period's equations
# $c_t(d, x_t) = 0$ for the state $x_t$. The cost is then a function of $d$ alone,
# $$J(d) = \sum_t \omega_t J_t(d, x_t(d)),$$
# where $\omega_t$ is the period's weight. The optimiser needs the gradient of $J$. That is hard, because one diameter
# changes the flows everywhere. We compute it in three ways, and compare their speed.
#
# This lesson uses CasADi, a library that differentiates formulas. It also makes the derivatives for `dhn.IpoptSolver`.

# %%
import time

import casadi
import course
import networkx as nx
import numpy as np
from equations import FRICTION, pipe_eur_per_m
from plotly.subplots import make_subplots

WEIGHTS = [0.65, 0.27, 0.08]  # each period's share of the year
LOADS = [(0.1, 0.3), (0.5, 0.4), (1.0, 0.7)]  # in each period, the share of full load at even nodes and at odd nodes
HOURS_PER_YEAR = 8760
KW_PER_BAR_L_PER_S = 0.1  # the power that pumps 1 L/s against 1 bar
EUR_PER_BAR_L_PER_S = KW_PER_BAR_L_PER_S * course.PRESENT_VALUE_YEARS * HOURS_PER_YEAR * course.PUMPING_EUR_PER_KWH
FRICTION_BAR = FRICTION * 1e-3**1.75 / course.PA_PER_BAR  # for flows in L/s and pressures in bar
SMOOTHING = 1e-6  # in (L/s)², as in lesson 6
NEWTON_STEPS = 10

# %% [markdown]
# ## The equations
# Every street of a grid has a pipe, so there are loops, and we need Newton's method to find how the flow divides.
# The state is each pipe's flow in L/s, and each node's pressure loss from the plant in bar. There are two kinds of
# equation: friction along each pipe, and the mass balance at each node. The *incidence matrix* writes both briefly. It
# has a row for each node and a column for each pipe, with -1 where the pipe starts and +1 where it ends.
#
# $J_t$ is the cost of the pipes plus the pumping. As in lesson 5, each building's flow is given, and there is no heat
# loss and no pressure limit.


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
        magnitude = casadi.sqrt(flow**2 + SMOOTHING)
        drop = FRICTION_BAR * self.length_m * flow * magnitude**0.75 / d**4.75  # q^1.75, with the sign of q
        c = casadi.vertcat(incidence.T @ loss - drop, incidence @ flow - draw)
        cost = casadi.dot(self.length_m, pipe_eur_per_m(d)) + EUR_PER_BAR_L_PER_S * casadi.dot(draw, loss)

        def function(*outputs):
            return casadi.Function("of_one_period", [d, x, draw], list(outputs))

        self.cost, self.equations = function(cost), function(c, casadi.jacobian(c, x))
        self.partials = function(casadi.jacobian(c, d), casadi.gradient(cost, x), casadi.gradient(cost, d))

    def state(self, d, draw):
        """A fixed number of Newton steps, so that this runs on CasADi's symbols as well as on numbers."""
        x = self.start
        for _ in range(NEWTON_STEPS):
            c, c_x = self.equations(d, x, draw)
            x = x - casadi.solve(c_x, c, "csparse")
        return x

    def total_eur(self, d):
        return sum(w * self.cost(d, self.state(d, draw), draw) for w, draw in zip(WEIGHTS, self.draws, strict=True))


# %% [markdown]
# ## Three ways to one gradient
# **Finite differences** make one pipe a little wider and a little narrower, and simulate both. This is simple, but it
# takes two simulations for every pipe, and it is not exact.
#
# **Automatic differentiation** records every operation of the simulation, including each Newton step. It then applies
# the chain rule backwards through them. This is exact, but all steps must be stored.
#
# **The adjoint method** (the paper's B.2 to B.4) needs only the final state. The equations hold for every $d$, so
# $\partial x_t / \partial d = -(\partial c_t / \partial x_t)^{-1} \, \partial c_t / \partial d$. Computing this matrix
# would take one linear solve for each pipe. But the gradient needs only its product with $\partial J_t / \partial x_t$.
# If we multiply from that side first, one linear solve is enough, however many pipes there are. Its solution $x_t^*$
# is the *adjoint*:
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
# 2. The flows minimise the pumping power (lesson 6), so a small change in them does not change the cost. Use that to
#    write the gradient by hand, with no linear solve, and compare.
# 3. Size the 12 pipes as the paper would: give `total_eur` and the adjoint gradient to a quasi-Newton method, such as
#    SciPy's L-BFGS-B, with $d \ge 0.02$ m. How many simulations does it need? How many would differences take?
