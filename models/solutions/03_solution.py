# %% [markdown]
# # Solutions to 3. A tree in one period

# %%
import lessons
import pyomo.environ as pyo

lesson = lessons.load("03_tree")
least_eur = lesson.model.cost_eur()


def ready():
    return lesson.scale(lesson.start(lesson.build()))


# %% [markdown]
# ## 1. Marginal prices do not pay for the network
# One more kilowatt needs no more trench and loses hardly any more heat, so the marginal cost contains neither. A wider
# pipe also costs less for each kilowatt that it carries. So the marginal cost is below the average cost, and a network
# needs a fixed charge as well.

# %%
revenue_eur = sum(price * lesson.PEAK_KW[building] for building, price in lesson.marginal_eur_per_kw.items())
trench_eur = lesson.course.TRENCH_EUR_PER_M * sum(lesson.LENGTH_M.values())
print(f"1. {revenue_eur / least_eur:.1%} comes back. {least_eur - revenue_eur:,.0f} EUR does not;")
print(f"   the trench alone costs {trench_eur:,.0f} EUR")

# %% [markdown]
# ## 2. The value of one more bar
# A bound has no entry in `dual`, so we move the limit into a constraint. More pressure allows thinner pipes, so its
# multiplier is negative.


# %%
def with_pump(limit_bar):
    model = ready()
    model.pressure_pa.setub(None)
    model.pump = pyo.Constraint(expr=model.pressure_pa["plant"] / 1e5 <= limit_bar)
    return lesson.solved(model)


pumped = with_pump(10)
multiplier_eur_per_bar = pumped.dual[pumped.pump]
perturbed_eur_per_bar = (with_pump(10.01).cost_eur() - with_pump(9.99).cost_eur()) / 0.02
print(f"2. {multiplier_eur_per_bar:,.1f} EUR/bar by the multiplier, and {perturbed_eur_per_bar:,.1f} by perturbation")

# %% [markdown]
# ## 3. The supply temperature
# Hotter water loses more heat but needs thinner pipes and less pumping. Here heat costs the same at any temperature,
# which favours a hot network; with a heat pump or waste heat it would not.

# %%
hotter = ready()
hotter.supply_c["plant"].unfix()
hotter.supply_c["plant"].bounds = 60, 110
lesson.solved(hotter)
print(f"3. {hotter.supply_c['plant']():.1f} C saves {least_eur - hotter.cost_eur():,.0f} EUR")
