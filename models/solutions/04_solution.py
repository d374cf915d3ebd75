# %% [markdown]
# # Solutions to 4. Periods

# %%
import lessons
import pyomo.environ as pyo

lesson = lessons.load("04_periods")
reference = lesson.designs["with the peak"]

# %% [markdown]
# ## 1. The screening curve
# A kilowatt of waste heat replaces a kilowatt of boiler. It costs more to build, and saves money in each hour that it
# runs. So it pays above a certain number of hours a year. The best capacity is the demand that is exceeded for exactly
# that many hours. The model can only choose the demand of one of its periods, so more periods bring it closer in jumps.
# This is why the package sizes plants on all hours of the year.

# %%
capacity, heat = lesson.CAPACITY_EUR_PER_KW, lesson.HEAT_EUR_PER_KWH
saving_eur_per_kwh = lesson.course.PRESENT_VALUE_YEARS * (heat["boiler"] - heat["waste"])
break_even_h = (capacity["waste"] - capacity["boiler"]) / saving_eur_per_kwh
by_hand_kw = lesson.year["demand_kw"].quantile(1 - break_even_h / len(lesson.year))
print(f"1. It must run {break_even_h:,.0f} hours a year: {by_hand_kw:.0f} kW by hand")
waste_kw = {}
for count in (1, 3, 6, 12):
    waste_kw[count] = lesson.solved(lesson.build(lesson.with_peak(lesson.k_medoids(count)[0]))).capacity_kw["waste"]()
    print(f"   {waste_kw[count]:.0f} kW with {count} and the peak")

# %% [markdown]
# ## 2. An outage at the peak
# The boiler must now cover the whole peak. Waste heat no longer saves any of its capacity, so check that it still pays.

# %%
outage = lesson.build(lesson.periods)
outage.period["peak"].heat_kw["waste"].fix(0)
lesson.solved(outage)
print(f"2. Waste {outage.capacity_kw['waste']():.0f} kW and boiler {outage.capacity_kw['boiler']():.0f} kW:")
print(f"   the backup costs {outage.cost_eur() - reference.cost_eur():,.0f} EUR")

# %% [markdown]
# ## 3. The worst case alone
# A model that sees the peak all year builds waste heat for all of it, and a pipe that is wider than needed.

# %%
worst_case = lesson.solved(lesson.build(lesson.periods.loc[["peak"]].assign(weight=1.0)))
operated = lesson.build(lesson.periods)
operated.diameter_m.fix(worst_case.diameter_m())
for plant in operated.plants:
    operated.capacity_kw[plant].fix(pyo.value(worst_case.capacity_kw[plant]) + 1e-3)  # a watt of room for IPOPT
lesson.solved(operated)
print(f"3. {1000 * operated.diameter_m():.0f} mm and {operated.capacity_kw['waste']():.0f} kW of waste heat:")
print(f"   {operated.cost_eur() / reference.cost_eur() - 1:.1%} more expensive")
