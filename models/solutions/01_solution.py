# %% [markdown]
# # Solutions to 1. One pipe

# %%
import lessons
import pyomo.environ as pyo

import dhn_pyomo as dhn

lesson = lessons.load("01_one_pipe")
best_m, least_eur = lesson.model.diameter_m(), lesson.model.cost_eur()

# %% [markdown]
# ## 1. Electricity at twice the price
# $b$ doubles and $d \propto b^{1/5.75}$, so the pipe gets only 12.8 % wider.

# %%
repriced = lesson.model.clone()
repriced.cost_eur.expr += lesson.costs_eur(repriced.diameter_m)["pumping"]
pyo.assert_optimal_termination(dhn.IpoptSolver().solve(repriced))
print(f"1. Wider by {2 ** (1 / 5.75) - 1:.1%} by hand, and {repriced.diameter_m() / best_m - 1:.1%} by IPOPT")

# %% [markdown]
# ## 2. A pump of 3 bar
# The free optimum needs 8 bar, so the limit binds and alone sets the diameter: $\Delta p \propto d^{-4.75}$.

# %%
limited = lesson.model.clone()
limited.pump = pyo.Constraint(expr=lesson.pressure_drop_pa(limited.diameter_m) / 1e5 <= 3)
pyo.assert_optimal_termination(dhn.IpoptSolver().solve(limited))
by_hand_m = best_m * (lesson.pressure_drop_pa(best_m) / 3e5) ** (1 / 4.75)
print(f"2. {1000 * by_hand_m:.2f} mm by hand, and {1000 * limited.diameter_m():.2f} mm by IPOPT")
print(f"   The limit costs {limited.cost_eur() - least_eur:,.0f} EUR")

# %% [markdown]
# ## 3. Wide or narrow
# Wide. The investment is linear in $d$, but pumping goes as $d^{-4.75}$: a pipe 20 % too narrow nearly triples it.

# %%
regret_eur = {factor: sum(lesson.costs_eur(factor * best_m).values()) - least_eur for factor in (0.8, 1.2)}
print(f"3. Too narrow costs {regret_eur[0.8]:,.0f} EUR more, and too wide {regret_eur[1.2]:,.0f} EUR")
