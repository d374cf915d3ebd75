# %% [markdown]
# # 4. Periods
# A network is built once, and then runs for 8,760 hours a year. A model with every hour would be very large. But many
# hours are alike, so a few typical ones, the *periods*, can represent the year. Each period has its own operating
# variables, such as each plant's heat. All periods share the design variables, such as each plant's capacity.

# %%
import course
import numpy as np
import pandas as pd
import pyomo.environ as pyo
from equations import pipe_eur_per_m, pressure_drop_pa_per_m
from plotly.subplots import make_subplots

import dhn_pyomo as dhn

# A synthetic year: constant hot water, and heating whenever the past 24 hours were below the heating limit.
HOT_WATER_KW, HEATING_KW_PER_K, HEATING_LIMIT_C = 200, 150, 15
year = pd.read_csv(course.ROOT / "cases/village/weather.csv")
past_day_c = year["outdoor_temperature_c"].rolling(24, min_periods=1).mean()
year["demand_kw"] = HOT_WATER_KW + HEATING_KW_PER_K * np.maximum(HEATING_LIMIT_C - past_day_c, 0)

# %% [markdown]
# ## k-medoids
# We group similar hours into $k$ clusters, and let one hour of each, its *medoid*, represent it. First scale demand and
# temperature to the same range, so that both count equally. Then repeat two steps until nothing changes:
#
# 1. Assign each hour to its nearest medoid.
# 2. In each cluster, make the most central hour the new medoid.
#
# A period's *weight* is its cluster's share of the year. A medoid is a central hour, so it is never the coldest one.
# We therefore add the peak as a further period, with weight 0. The design must serve it, but it adds no energy cost.


# %%
def k_medoids(count):
    """The periods, and each hour's cluster."""
    points = ((year - year.min()) / (year.max() - year.min())).to_numpy()
    by_demand = year["demand_kw"].to_numpy().argsort(kind="stable")
    medoids = by_demand[(2 * np.arange(count) + 1) * len(year) // (2 * count)]  # a first guess, spread evenly
    before = None
    while not np.array_equal(medoids, before):
        before = medoids
        cluster = ((points[:, None] - points[medoids]) ** 2).sum(axis=2).argmin(axis=1)
        members = [np.flatnonzero(cluster == label) for label in range(count)]
        medoids = [hours[((points[hours] - points[hours].mean(axis=0)) ** 2).sum(axis=1).argmin()] for hours in members]
    periods = year.iloc[medoids].assign(weight=np.bincount(cluster) / len(year))
    return periods.set_axis([f"p{label + 1}" for label in range(count)]), cluster


def with_peak(periods):
    peak = [year["outdoor_temperature_c"].min(), year["demand_kw"].max(), 0.0]
    return pd.concat([periods, pd.DataFrame([peak], index=["peak"], columns=periods.columns)])


typical, cluster = k_medoids(3)
periods = with_peak(typical)
energy_error = periods["weight"] @ periods["demand_kw"] / year["demand_kw"].mean() - 1
print(periods.round(3), f"\nError in the year's energy: {energy_error:+.2%}\n")

# %% [markdown]
# ## One block for each period
# Two plants on one site supply a town through one route. Waste heat needs a large investment, but its heat is cheap.
# The boiler is cheap to build, but its heat is expensive. So the best mix depends on how many hours each would run.
#
# A Pyomo `Block` is a model inside a model, and we make one for each period. Only the shared diameter and capacities
# link the blocks. To keep them short, the water always cools by 40 K and the pipes lose no heat.

# %%
LENGTH_M, COOLING_K = 2000, 40
CAPACITY_EUR_PER_KW = {"waste": 1200, "boiler": 225}
HEAT_EUR_PER_KWH = {"waste": 0.01, "boiler": 0.03}
LIFETIME_H = course.PRESENT_VALUE_YEARS * len(year)


def build(periods):
    model = pyo.ConcreteModel()
    model.plants = pyo.Set(initialize=list(HEAT_EUR_PER_KWH))
    model.diameter_m = pyo.Var(bounds=(course.MIN_DIAMETER_M, course.MAX_DIAMETER_M), initialize=0.15)
    model.capacity_kw = pyo.Var(model.plants, bounds=(0, None))

    @model.Block(list(periods.index))
    def period(block, name):
        demand_kw = periods.loc[name, "demand_kw"]
        flow_m3_per_s = demand_kw / (course.RHO_CP_KJ_PER_M3_K * COOLING_K)
        block.heat_kw = pyo.Var(model.plants, bounds=(0, None))
        block.pressure_pa = pyo.Expression(expr=LENGTH_M * pressure_drop_pa_per_m(flow_m3_per_s, model.diameter_m))
        block.demand = pyo.Constraint(expr=sum(block.heat_kw.values()) == demand_kw)
        block.capacity = pyo.Constraint(model.plants, rule=lambda _, p: block.heat_kw[p] <= model.capacity_kw[p])
        block.pressure_limit = pyo.Constraint(expr=block.pressure_pa / course.MAX_PRESSURE_PA <= 1)
        heat_eur = sum(HEAT_EUR_PER_KWH[p] * block.heat_kw[p] for p in model.plants)
        pumping_eur = course.PUMPING_EUR_PER_KWH * block.pressure_pa * flow_m3_per_s / 1000
        block.eur_per_hour = pyo.Expression(expr=heat_eur + pumping_eur)

    plants_eur = sum(CAPACITY_EUR_PER_KW[p] * model.capacity_kw[p] for p in model.plants)
    mean_eur_per_hour = sum(weight * model.period[name].eur_per_hour for name, weight in periods["weight"].items())
    pipes_eur = LENGTH_M * pipe_eur_per_m(model.diameter_m)
    model.cost_eur = pyo.Objective(expr=pipes_eur + plants_eur + LIFETIME_H * mean_eur_per_hour)
    return model


def solved(model):
    pyo.assert_optimal_termination(dhn.IpoptSolver().solve(model))
    return model


def hours_short(model):
    """The hours of the real year in which the plants or the pump cannot keep up."""
    flow_m3_per_s = year["demand_kw"] / (course.RHO_CP_KJ_PER_M3_K * COOLING_K)
    pressure_share = LENGTH_M * pressure_drop_pa_per_m(flow_m3_per_s, model.diameter_m()) / course.MAX_PRESSURE_PA
    plant_share = year["demand_kw"] / sum(model.capacity_kw[:]())
    return int((np.maximum(pressure_share, plant_share) > 1 + 1e-6).sum())


designs = {"without the peak": solved(build(typical)), "with the peak": solved(build(periods))}
print("                  pipe, mm  waste, kW  boiler, kW   cost, EUR  hours short")
for name, model in designs.items():
    sizes = (
        f"{1000 * model.diameter_m():9.1f} {model.capacity_kw['waste']():10.0f} {model.capacity_kw['boiler']():11.0f}"
    )
    print(f"{name:16} {sizes} {model.cost_eur():11,.0f} {hours_short(model):12}")

# %% [markdown]
# Without the peak, the design looks cheaper, but it is too small for every hour above the highest period.
#
# The right plot is the *duration curve*: the hours of the year, sorted by falling demand. The model sees it as stairs.
# The area under each curve is the year's heat, so good periods enclose nearly the same area.

# %%
figure = make_subplots(cols=2, shared_yaxes=True, subplot_titles=["The hours by cluster", "The duration curve"])
dots = {"color": cluster, "colorscale": ["#f0d08d", "#adcca4", "#9cc8dc"], "size": 3}
figure.add_scatter(x=year["outdoor_temperature_c"], y=year["demand_kw"], mode="markers", marker=dots, showlegend=False)
stars = {"mode": "markers+text", "text": periods.index, "textposition": "top right", "marker_color": "black"}
figure.add_scatter(x=periods["outdoor_temperature_c"], y=periods["demand_kw"], marker_size=11, name="periods", **stars)
hourly = {"name": "every hour", "line_color": "#cf4a1f"}
figure.add_scatter(y=year["demand_kw"].sort_values(ascending=False), row=1, col=2, **hourly)
steps = periods.sort_values("demand_kw", ascending=False)
stairs = {"name": "as the model sees it", "mode": "lines", "line": {"shape": "vh", "color": "black"}}
figure.add_scatter(x=len(year) * steps["weight"].cumsum(), y=steps["demand_kw"], row=1, col=2, **stairs)
figure.update_layout(xaxis_title="Outdoor temperature, °C", xaxis2_title="Hours", yaxis_title="Demand, kW")
course.show(figure.update_layout(title="A year in three periods and the peak"), "04_periods")

# %% [markdown]
# ## Exercises
# 1. For how many hours a year must a kilowatt of waste heat run to pay for itself? Find its best capacity from that
#    and the duration curve, by hand. How near does the model get with 1, 3, 6 and 12 periods?
# 2. The waste heat may fail on the coldest day. Add that to the model in one line. What does the backup cost?
# 3. Design for the peak alone, with weight 1. Then fix that design and run it through the periods. How much more
#    does it cost than the design for all periods?
