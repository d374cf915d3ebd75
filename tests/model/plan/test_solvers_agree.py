"""The fast solvers of the plan against its statement in Pyomo, on random plans."""

from dataclasses import replace

import numpy as np
import pytest

from dhn_pyomo.core.plants.grids import Grids
from dhn_pyomo.model.plan.min_loads import with_min_loads
from dhn_pyomo.model.plan.scheduling import scheduler_for
from dhn_pyomo.model.plan.several_stores import SeveralStores
from dhn_pyomo.model.plan.sizing import Sizer
from dhn_pyomo.model.plan.statement import whole_plan
from dhn_pyomo.model.plan.terms import Group, Menu, Points, Rations, Steps, Ways
from dhn_pyomo.solvers.linear_model import LinearModel

PLANTS = 3


def random_plan(seed, stores=1, hours=120, min_load=0.0):
    """Twelve kinds of hour and a design day: blends, outages, negative prices and at times a cap, a grid or rations."""
    random, count, rows = np.random.default_rng(seed), PLANTS + stores, 14
    load_kw, row = random.uniform(10, 100, rows), np.append(random.integers(12, size=hours), [12, 13, 13, 12])
    row[:12] = range(12)
    steps = np.bincount(row) * (np.arange(rows) < 12)
    price, co2 = random.uniform(-0.2 * (seed % 3 == 0), 2, (rows, count)), random.uniform(0, 1e-3, count)
    price[:, PLANTS:] = co2[PLANTS:] = 0
    shares = np.vstack([np.eye(count)[1:], 0.6 * np.eye(count)[0] + 0.4 * np.eye(count)[1:]])
    at = np.repeat(np.arange(rows), len(shares))
    heat_kw = np.tile(shares, (rows, 1)) * load_kw[at, None] * random.uniform(1, 1.05, (len(at), 1))
    per_kw = np.where(np.arange(count) == 0, random.uniform(0.3, 1, (rows, 1)), 1.0)
    points = Points(
        at, heat_kw, steps[at] * (heat_kw * price[at]).sum(axis=1), steps[at] * (heat_kw @ co2), heat_kw / per_kw[at]
    )
    limit_kw = np.where(random.random((rows, count)) < 0.15, random.choice([0.0, 30.0], (rows, count)), np.inf)
    limit_kw[:, 1] = np.inf
    pairs = np.array([(plant, store) for plant in (0, 2) for store in range(PLANTS, count)], dtype=int).reshape(-1, 2)
    kept = np.tile(random.choice([1, 0.999, 0.9], stores), (len(row), 1))
    ways = Ways(
        points,
        load_kw,
        Steps(row, kept, np.array([0, hours, len(row)]), np.array([True, False])),
        limit_kw,
        per_kw,
        pairs,
        steps[:, None] * price[:, pairs[:, 0]],
        steps[:, None] * co2[pairs[:, 0]],
        min_load * (np.arange(count) == 2),
        0.9 * hours * 55 * np.median(co2[:PLANTS]) if seed % 2 else None,
        1e5,
        40.0,
        grids=Grids(np.array(["works"]), np.array([35.0]), np.eye(count)[0] * per_kw[:, None] + 0.5 * np.eye(count)[2])
        if seed % 5 == 1
        else None,
        rations=Rations(
            np.array([2500.0, 1500.0])[: 1 + seed % 2],
            steps[:, None, None] * np.eye(count)[[2, 0]][: 1 + seed % 2],
            50.0,
        )
        if seed % 7 == 3
        else None,
    )
    size_eur = np.append(random.uniform(5, 40, PLANTS), random.uniform(0.3, 3, stores))
    menu = Menu(
        np.array([f"p{at}" for at in range(count)], dtype=object),
        size_eur,
        random.choice([0, 300.0], count),
        random.choice([0, 0, 20.0], count),
        np.zeros(count),
        np.full(count, 400.0),
        np.full(count, 100.0),
        ((25.0, 60.0) if seed % 4 == 0 else (), *[()] * (count - 1)),
        (Group(np.arange(count) >= 2, 200.0),),
    )
    return ways, menu


def optimum_eur(ways, menu):
    lp = LinearModel(whole_plan(menu, ways, menu.most), mip_rel_gap=1e-7 + 1e-3 * ways.min_load.any())
    assert lp.solve() is not None
    return lp.objective


@pytest.mark.parametrize("seed", range(24))
def test_the_recursion_gives_the_schedule_of_the_lp(seed):
    ways, _ = random_plan(seed)
    allowed, sizes = np.ones(4, dtype=bool), np.random.default_rng(seed).uniform(0, 100, 4) * [1, 1, 1, seed % 5]
    sizes[1] = 110
    fast, exact = scheduler_for(ways, allowed).schedule(sizes), SeveralStores(ways, allowed).schedule(sizes)
    assert fast.eur == pytest.approx(exact.eur, rel=1e-4)
    other = sizes * [0.8, 1.1, 1.3, 0.6] + 1
    assert fast.eur + fast.cost.slopes @ (other - sizes) <= SeveralStores(ways, allowed).schedule(other).eur + 1e-3
    flows, kept, year = fast.flows, ways.steps.kept[:120, 0], slice(120)
    inflow_kw = flows.charge_kw[year].sum(axis=1) - flows.heat_kw[year, 3]
    content_kwh = flows.content_kwh[year, 0]
    assert content_kwh - kept * np.roll(content_kwh, 1) == pytest.approx(inflow_kw, abs=1e-6)
    assert (flows.needed_kw <= sizes + 1e-6).all() and flows.missed_kw.max() < 1e-6


@pytest.mark.parametrize(("seed", "stores"), [*((seed, 1) for seed in range(16)), (1, 0), (4, 0), (2, 2), (3, 3)])
def test_the_cuts_give_the_optimum_of_the_statement(seed, stores):
    ways, menu = random_plan(seed, stores)
    plan = Sizer(ways, menu, 1e-5).cheapest(menu.usual / 2)
    assert not plan.falls_short and plan.eur == pytest.approx(optimum_eur(ways, menu), rel=1e-4)


@pytest.mark.parametrize(("seed", "stores"), [(0, 0), (2, 0), (6, 0), (2, 1), (10, 1)])
def test_minimum_loads_come_near_the_optimum_of_the_statement(seed, stores):
    ways, menu = random_plan(seed, stores, hours=40, min_load=0.7)
    sizer = Sizer(ways, menu, 1e-5)
    plan = with_min_loads(sizer, sizer.cheapest(menu.usual / 2))
    output_kw = plan.schedule.flows.output_kw(ways.pairs)[:, 2]
    assert ((output_kw < 1e-6) | (output_kw > 0.7 * plan.sizes[2] - 1e-6)).all()
    assert -1e-3 <= plan.eur / optimum_eur(ways, menu) - 1 < 0.01


@pytest.mark.parametrize("seed", [2, 6])
def test_the_prices_of_the_rows_are_the_slopes_of_the_cost(seed):
    ways, menu = random_plan(seed)
    plan, points = Sizer(ways, menu, 1e-8).cheapest(menu.usual / 2), ways.points
    more = Points(points.row, *(1.001 * part for part in (points.heat_kw, points.eur, points.co2_t, points.needed_kw)))
    larger = Sizer(replace(ways, points=more, load_kw=1.001 * ways.load_kw), menu, 1e-8).cheapest(plan.sizes)
    assert larger.eur - plan.eur == pytest.approx(0.001 * plan.row_eur.sum(), rel=0.02)


def test_plants_that_are_too_small_fall_short():
    ways, menu = random_plan(2)
    assert (
        Sizer(ways, replace(menu, most=np.array([5, 5, 5, 400.0]), existing=np.zeros(4)), 1e-5)
        .cheapest(menu.usual)
        .falls_short
    )


@pytest.mark.parametrize("seed", [3, 10, 17])
def test_a_search_for_prices_ends_early_only_above_what_is_enough(seed):
    ways, sizes = random_plan(seed)[0], np.array([60, 110, 100, 50.0])
    exact = scheduler_for(ways, sizes > 0).schedule(sizes)
    enough_eur = exact.eur - 0.05 * abs(exact.eur)
    rough, same = (scheduler_for(ways, sizes > 0).schedule(sizes, False, eur) for eur in (enough_eur, exact.eur + 1))
    assert rough.is_rough and enough_eur < rough.eur <= exact.eur + 1e-4 * abs(exact.eur)
    assert not same.is_rough and same.eur == exact.eur
