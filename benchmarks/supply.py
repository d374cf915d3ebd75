"""Planners' cases with a known right result, solved as a user would: python -m benchmarks.supply [GROUP]...

The cases lie in ../shared/faults/supply. Each check gives a value, and the range in which it must lie.
"""

import json
import re
import sys

import pandas as pd

from benchmarks.measure import AS_IN_THE_PAPER, DHN_SOLVE, OUT, SHARED, measured, row, solved, table
from tests.relations import NEVER, QUICK_WITHIN
from tests.search.whole_year.test_hotter_peaks import best_known_sizes

FOLDER, RESULT = SHARED / "faults/supply", OUT / "supply"
ANY = float("inf")


def run(case, *options):
    return solved(FOLDER / f"{case}.yml", "--jobs", 1, *AS_IN_THE_PAPER, *options, name=RESULT.name)


def cost_eur(case, *options):
    return run(case, "--no-bound", *options).cost_eur


def more_candidates():
    for fewer, others in (
        ("two_plants", ("plus_air", "plus_hp", "plus_wood", "case")),
        ("remote_hp", ("remote_hp_plus_air",)),
    ):
        fewer_eur = cost_eur(f"more_candidates/{fewer}")
        for more in others:
            yield f"{more} over {fewer}", cost_eur(f"more_candidates/{more}") / fewer_eur, 0, 1 + NEVER


def quick_skips_plant():
    tighter = {"case": "producers.hp.supply_temperature_c=75", "dear_hp": "economics.co2_cap_t_per_year=150"}
    for name in ("case", "dear_hp", "hp55", "waste55", "waste55_200_buildings"):
        case = f"quick_skips_plant/{name}"
        quick_eur = cost_eur(case, "--effort", "quick")
        yield f"{name}: quick over normal", quick_eur / cost_eur(case), 1 - QUICK_WITHIN, 1 + QUICK_WITHIN
        if name in tighter:
            tighter_eur = cost_eur(case, "--effort", "quick", "--set", tighter[name])
            yield f"{name}: over the same with {tighter[name]}", quick_eur / tighter_eur, 0, 1 + NEVER


def does_not_pay():
    found = run("does_not_pay/case", "--no-bound", "--set", "consumers.alternative_cost_eur_per_kwh=0.165").summary
    yield "net present value, €", found["connections"]["net_present_value_eur"], 28_000, ANY


def co2_cap():
    free = run("co2_cap/case", "--no-bound", "--set", "economics.co2_cap_t_per_year=null")
    above = f"economics.co2_cap_t_per_year={1.007 * free.summary['co2_t_per_year']}"
    yield "a cap just above the emissions, over none", cost_eur("co2_cap/case", "--set", above) / free.cost_eur, 1, 1
    try:
        refusal = run("co2_cap/case", "--set", "economics.co2_cap_t_per_year=1").output
    except RuntimeError as error:
        refusal = str(error)
    least = re.search(r"The least that was found is ([\d.]+) t", refusal)
    yield "the least emissions in a refusal, t", float(least[1]) if least else ANY, 1, free.summary["co2_t_per_year"]


def peak_boiler():
    for name, options, most_t in (("case", (), ANY), ("capped", ("--set", "economics.co2_cap_t_per_year=50"), 50)):
        stated_t = run(f"peak_boiler/{name}", "--no-bound", *options).summary["co2_t_per_year"]
        hours_t = pd.read_csv(RESULT / "details/hourly.csv")["co2_t"].sum()
        yield f"{name}: stated emissions over the hours'", stated_t / hours_t, 1 - 1e-5, 1 + 1e-5
        yield f"{name}: the hours' emissions, t", hours_t, 0, most_t


def design_temperature():
    run("design_temperature/case", "--no-bound", "--set", "time_series.design_temperature_c=-16")
    heat_kwh = pd.read_csv(RESULT / "details/hourly.csv")["demand_kw"].sum()
    yield "full-load hours", heat_kwh / pd.read_csv(RESULT / "consumers.csv")["peak_kw"].sum(), 1700, 1800


def simultaneity():
    run("simultaneity/case", "--no-bound")
    # Twenty houses of 20 kW: the design day's mean is 96 % of their peaks, and the pipes lose some more.
    yield "capacity, kW", pd.read_csv(RESULT / "producers.csv")["capacity_kw"].sum(), 384, 420


def catalogue_step():
    evaluate = ["evaluate", FOLDER / "catalogue_step/case.yml", "--design", best_known_sizes(OUT), "--out", RESULT]
    evaluate += AS_IN_THE_PAPER
    for loads in ("time_series.realistic_loads=true", "time_series.realistic_loads=false"):
        measured(*DHN_SOLVE, *evaluate, "--set", loads, "--quiet")
        known_eur = json.loads((RESULT / "summary.json").read_text())["cost_eur"]["total"]
        yield f"over the best known sizes, {loads}", cost_eur("catalogue_step/case", "--set", loads) / known_eur, 0, 1


def forty_plants():
    yield "seconds under a limit of 3", run("forty_plants/case", "--time-limit", 3).seconds, 0, 10


def bounds():
    for name in ("warm_air", "bound_hangs", "bound_with_optional"):
        found = run(f"{name}/case", "--bound")
        yield f"{name}: the bound over the cost", (found.summary["bound_eur"] or ANY) / found.cost_eur, 0, 1
    report = (RESULT / "report.html").read_text(encoding="utf-8")
    yield "the report says whom the bound is for", "for the same connected consumers can cost less" in report, 1, 1


GROUPS = {
    group.__name__: group
    for group in (
        *(more_candidates, quick_skips_plant, does_not_pay, co2_cap, peak_boiler),
        *(design_temperature, simultaneity, catalogue_step, forty_plants, bounds),
    )
}


def main(names):
    OUT.mkdir(parents=True, exist_ok=True)
    table("group", "check", "value", "right from", "to", "")
    wrong = 0
    for name in names:
        for check, value, least, most in GROUPS[name]():
            wrong += not (is_right := least <= value <= most)
            row(name, check, *(f"{number:.6g}" for number in (value, least, most)), "right" if is_right else "WRONG")
    return wrong


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(GROUPS):
        raise SystemExit(f"Unknown group {', '.join(unknown)}; choose from: {', '.join(GROUPS)}")
    if FOLDER.is_dir():
        raise SystemExit(bool(main(sys.argv[1:] or GROUPS)))
    print("Skipped: the cases in ../shared are not beside the checkout.")
