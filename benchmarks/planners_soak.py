"""Planners' cases with all features mixed: python -m benchmarks.planners_soak [FIRST_SEED [COUNT [JOBS [FORCED]]]]

A case has up to eight choices that can be forced, and draws FORCED of them. Each seed's outcome is kept in
out/bench/planners_soak, and a seed that has one is not run again. Delete the folder after a change of the code.
"""

import json
import sys
import time
import traceback
from functools import partial
from statistics import median

from benchmarks.measure import OUT
from dhn_pyomo.solvers.parallel.run import run_side_by_side
from tests.planners_cases import planners_case
from tests.relations import relations

FOLDER = OUT / "planners_soak"
MOST_SECONDS, MOST_BYTES = 3600, 8 * 2**30
FORCED = 2


def run_seed(seed, forced=FORCED):
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
        resource.setrlimit(resource.RLIMIT_CPU, (round(time.process_time()) + MOST_SECONDS, resource.RLIM_INFINITY))
    folder, began, found = FOLDER / f"seed_{seed}", time.process_time(), []
    folder.mkdir(parents=True, exist_ok=True)
    try:
        for name, miss, allowed in relations(planners_case(seed, folder, may_change=True), seed, True, forced):
            found.append({"relation": name, "miss": float(miss), "holds": bool(miss <= allowed)})
    except Exception:
        found.append({"relation": traceback.format_exc(), "miss": 1.0, "holds": False})
    base = folder / "result_0/summary.json"
    gap = json.loads(base.read_text())["gap_to_bound"] if base.exists() else None
    outcome = {"cpu_s": time.process_time() - began, "gap": gap, "relations": found}
    (folder / "outcome.json").write_text(json.dumps(outcome))


def broken(seed):
    path = FOLDER / f"seed_{seed}/outcome.json"
    if not path.exists():
        return ["it ran out of time or memory"]
    return [f"{r['relation']}: {r['miss']:+.2%}" for r in json.loads(path.read_text())["relations"] if not r["holds"]]


def main(first_seed=0, count=40, jobs=None, forced=FORCED):
    seeds = range(first_seed, first_seed + count)
    tasks = {
        str(seed): partial(run_seed, seed, forced)
        for seed in seeds
        if not (FOLDER / f"seed_{seed}/outcome.json").exists()
    }

    def report(seed, _outcome):
        print(f"seed {seed}: {'; '.join(broken(seed)) or 'all relations hold'}", flush=True)

    run_side_by_side(tasks, jobs=jobs, scheduler=None, on_done=report)
    failed = [seed for seed in seeds if broken(seed)]
    print(f"All relations hold in {count - len(failed)} of {count} cases; failed seeds: {failed or 'none'}")
    paths = (FOLDER / f"seed_{seed}/outcome.json" for seed in seeds)
    outcomes = [json.loads(path.read_text()) for path in paths if path.exists()]
    print(f"CPU time: {sum(outcome['cpu_s'] for outcome in outcomes) / 60:.0f} minutes")
    if gaps := [outcome["gap"] for outcome in outcomes if outcome["gap"] is not None]:
        print(f"Proven gap in {len(gaps)} cases: median {median(gaps):.1%}, worst {max(gaps):.1%}")
    return not failed


if __name__ == "__main__":
    raise SystemExit(not main(*map(int, sys.argv[1:])))
