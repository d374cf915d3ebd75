# %% [markdown]
# # Solutions to 2. A substation

# %%
from math import exp

import lessons

lesson = lessons.load("02_substation")
flow_l_per_s = lesson.textbook_flow_l_per_s

# %% [markdown]
# ## 1. The coldest supply
# With an infinite flow the primary side stays at $T_{supply}$. Then $C^* = 0$ and $\varepsilon = 1 - e^{-NTU}$, with
# $NTU = UA \, \Delta / Q$. So $T_{supply} = T_{2c} + \Delta / \varepsilon$: just above the radiators' inlet.

# %%
coldest_c = {}
for heat_kw in (100, 20):
    effectiveness = 1 - exp(-lesson.UA_KW_PER_K * lesson.RISE_K / heat_kw)
    coldest_c[heat_kw] = lesson.radiator_return_c(heat_kw) + lesson.RISE_K / effectiveness
    print(f"1. {heat_kw} kW needs more than {coldest_c[heat_kw]:.2f} C")

# %% [markdown]
# ## 2. Pumping
# The pressure drop goes as $q^{1.75} / d^{4.75}$, so to keep it, $d$ must grow as $q^{1.75 / 4.75}$.

# %%
more_water = flow_l_per_s(100, 60) / flow_l_per_s(100, 80)
more_pumping, wider = more_water**2.75, more_water ** (1.75 / 4.75)
print(f"2. {more_water:.2f} times the water: {more_pumping:.1f} times the pumping, or a pipe {wider - 1:.0%} wider")

# %% [markdown]
# ## 3. Twice the area
# At 80 °C the water already leaves at the radiators' return, and no area can cool it further.
# A larger exchanger pays only in a network with a low supply temperature.

# %%
saved = {c: 1 - flow_l_per_s(100, c, 2 * lesson.UA_KW_PER_K) / flow_l_per_s(100, c) for c in (80, 60, 56)}
print("3. Water saved:", ", ".join(f"{share:.1%} at {supply_c} C" for supply_c, share in saved.items()))
