"""The search's CPU time and cost beside an earlier release's: python -m benchmarks.search [ROW]...

All rows take about an hour, most of it for the release. Those in `ALONE` run only today's code.
The release lowers the peak further for simultaneity and stores, so its designs may be cheaper and break today's limits.
"""

import json
import sys
import time

import numpy as np
import pandas as pd
import yaml

from benchmarks.measure import AS_IN_THE_PAPER, OUT, ROOT, SHARED, checkout, measured, row, solved, table

RELEASE = "81d652e"
LIMIT_S = 1200
QUICKLY = ("--jobs", 1, "--no-bound")
CASES = {
    "village": ROOT / "cases/village/case.yml",
    "all_features": SHARED / "faults/together/all_features/case.yml",
    "schaan_32": SHARED / "benchmarks/schaan_32/case.yml",
    "balzers": SHARED / "benchmarks/balzers/case.yml",
    "supply_year": SHARED / "benchmarks/supply_year/case.yml",
}


def released(case):
    """The release's own code on today's libraries. It has the paper's constants, but no key `defaults`."""
    folder, out = checkout(RELEASE), OUT / "released"
    script = f"import runpy, sys; sys.path[0] = {str(folder)!r}; runpy.run_module('dhn_pyomo', None, '__main__')"
    command = [sys.executable, "-c", script]
    if not any(folder.rglob("*.nbi")):
        measured(*command, folder / "cases/village/case.yml", "--out", out)  # it compiles
    case = folder / case.relative_to(ROOT) if case.is_relative_to(ROOT) else case
    run = measured(*command, case, "--out", out, "--quiet", *QUICKLY, limit_s=LIMIT_S)
    return run, json.loads((out / "summary.json").read_text()) if run.finished else None


def net_eur(summary):
    return (
        ""
        if summary is None
        else f"{summary['cost_eur']['total'] - summary.get('connections', {}).get('heat_value_eur', 0):,.0f}"
    )


def beside_release(name):
    ours, (theirs, summary) = solved(CASES[name], *QUICKLY, *AS_IN_THE_PAPER), released(CASES[name])
    times = f"{ours.cpu_seconds:.1f}", f"{theirs.cpu_seconds:.1f}", f"{ours.cpu_seconds / theirs.cpu_seconds:.2f}"
    row(f"`{name}`", *times, net_eur(ours.summary), net_eur(summary))


def plan():
    """The plan alone, without a network, as PyPSA solves it in the part `stores`."""
    import dhn_pyomo as dhn
    from dhn_pyomo.search.estimates import Estimates

    problem = dhn.load_case(CASES["supply_year"], {"defaults": "paper"}).problem
    for _ in range(2):  # the first loads the compiled code
        began = time.process_time()
        estimates = Estimates(problem, np.ones(len(problem.routes), dtype=bool), False, bool)
        found = next(estimates.cheapest_first(np.ones(len(estimates.problem.producers), dtype=bool)))
    row("`supply_year`, the plan alone", f"{time.process_time() - began:.2f}", "", "", f"{found.eur:,.0f}", "")


def growth():
    source = SHARED / "faults/together/time_limit_stores"
    case = yaml.safe_load((source / "case.yml").read_text())
    case["network"] = {key: str(source / name) for key, name in case["network"].items()}
    case["consumers"]["file"] = str(source / case["consumers"]["file"])
    plants = [
        plant | {"name": f"{plant['name']}{copy or ''}", "fixed_cost_eur": 1000 + 100 * copy}
        for copy in range(10)
        for plant in case["producers"]
    ]
    one = case | {"stores": case["stores"][:1], "producers": plants[:2]}
    runs = {}
    for label, keys in (
        ("one", one),
        ("stores", one | {"stores": case["stores"]}),
        ("candidates", one | {"producers": plants}),
    ):
        (OUT / "growth.yml").write_text(yaml.safe_dump(keys))
        runs[label] = solved(OUT / "growth.yml", *QUICKLY).cpu_seconds
    for label in ("stores", "candidates"):
        row(
            f"ten times the {label}",
            f"{runs[label]:.1f}",
            f"{runs['one']:.1f}",
            f"{runs[label] / runs['one']:.2f}",
            "",
            "",
        )


def optional_buildings():
    """The tenth of Balzers that is nearest to its plants, beside all of it."""
    import dhn_pyomo as dhn

    layers = dhn.check(CASES["balzers"]).layers
    plane = layers["buildings"].estimate_utm_crs()
    buildings, plant = (layers[name].to_crs(plane).centroid for name in ("buildings", "producers"))
    away_m = np.maximum(abs(buildings.x - plant.x.iloc[0]), abs(buildings.y - plant.y.iloc[0]))
    square = plant[:1].buffer(away_m.quantile(0.1), cap_style="square").to_crs(layers["buildings"].crs)
    part = ("--set", f"area.bbox={square.total_bounds.tolist()}")
    few, many = (solved(CASES["balzers"], *QUICKLY, *AS_IN_THE_PAPER, *area) for area in (part, ()))
    counts = " over ".join(f"{run.summary['connections']['optional']:,}" for run in (many, few))
    ratio = f"{many.cpu_seconds / few.cpu_seconds:.2f}"
    row(f"optional buildings, {counts}", f"{many.cpu_seconds:.1f}", f"{few.cpu_seconds:.1f}", ratio, "", "")


def time_limits():
    """The time beyond a limit, beside that of running the finished design through its year or its stages."""
    import dhn_pyomo as dhn

    together = SHARED / "faults/together"
    secured = {"security.max_unserved_kw": 5000}
    dhn.solve(CASES["village"], jobs=1, time_limit_s=5)  # loads the compiled code
    for path, overrides, limits_s in (
        (together / "time_limit_stores/case.yml", {}, (3, 15)),
        (together / "time_limit_store_co2/case.yml", {}, (3, 15)),
        (CASES["schaan_32"], {}, (3, 10)),
        (CASES["balzers"], {}, (20,)),
        (ROOT / "cases/transformation/case.yml", {}, (5, 15)),
        (SHARED / "benchmarks/kotka_217/case.yml", secured, (5, 15)),
    ):
        case = dhn.load_case(path, overrides)
        assert case.problem
        for limit_s in limits_s:
            began = time.perf_counter()
            result = dhn.solve(case, jobs=1, time_limit_s=limit_s)
            ended = time.perf_counter()
            dhn.evaluate(case, result, jobs=1)
            over_s, year_s = max(ended - began - limit_s, 0), time.perf_counter() - ended
            times = f"{over_s:.1f}", f"{year_s:.1f}", f"{over_s / year_s:.2f}"
            row(f"`{path.parent.name}`, beyond {limit_s} s", *times, net_eur(result.summary), "")


def prizes():
    """Only the trench costs, so the bound on the gain is that of the prize-collecting tree, and nearly exact."""
    source = SHARED / "faults/together/prize_collecting/case.yml"
    for seed, name in enumerate(("grid_217", "kotka_217", "heide_158")):
        folder, case = SHARED / "benchmarks" / name, yaml.safe_load(source.read_text())
        consumers, length_m = (
            pd.read_csv(folder / "consumers.csv"),
            pd.read_csv(folder / "routes.csv")["length_m"].sum(),
        )
        prize_eur = np.random.default_rng(seed).exponential(500 * length_m / len(consumers), len(consumers))
        consumers = consumers[["id", "node"]].assign(peak_kw=50, alternative_cost_eur_per_kwh=prize_eur / (50 * 2000))
        consumers.to_csv(OUT / "prizes.csv", index=False)
        case |= {"consumers": "prizes.csv", "network": {key: str(folder / f"{key}.csv") for key in ("nodes", "routes")}}
        case["producers"][0]["node"] = yaml.safe_load((folder / "case.yml").read_text())["producers"][0]["node"]
        (OUT / "prizes.yml").write_text(yaml.safe_dump(case))
        run = solved(OUT / "prizes.yml", "--jobs", 1, *AS_IN_THE_PAPER)
        most_eur = run.summary["connections"]["most_net_present_value_eur"]
        row(
            f"random prizes on `{name}`, beside their bound",
            f"{run.cpu_seconds:.1f}",
            "",
            "",
            net_eur(run.summary),
            f"{-most_eur:,.0f}",
        )


ALONE = {part.__name__: part for part in (plan, growth, optional_buildings, time_limits, prizes)}

if __name__ == "__main__":
    OUT.mkdir(parents=True, exist_ok=True)
    table("run", "CPU time, s", "the other, s", "ratio", "net cost, €", "the other, €")
    for name in sys.argv[1:] or ([*CASES, *ALONE] if SHARED.is_dir() else ["village"]):
        beside_release(name) if name in CASES else ALONE[name]()
