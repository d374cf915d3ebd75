"""DHNx's one-period linear design of a benchmark graph. Runs in DHNx's own environment.

Usage: python dhnx_peer.py CASE_FOLDER LAYOUT_CSV
"""

import sys
from pathlib import Path

import dhnx
import pandas as pd
import yaml
from oemof import solph

BUS = pd.DataFrame([{"label_2": "heat", "active": 1, "excess": 0, "shortage": 0}])
# Without a fixed cost for each metre, DHNx returns the shortest-path tree.
PIPE = {"nonconvex": 1, "fix_costs": 236, "capex_pipes": 0.0096, "cap_min": 10, "cap_max": 100_000}
OPTIONS = {
    "consumers": {"bus": BUS, "demand": pd.DataFrame([{"label_2": "heat", "active": 1, "nominal_capacity": 1}])},
    "producers": {"bus": BUS, "source": pd.DataFrame([{"label_2": "heat", "active": 1}])},
    "network": {"pipes": pd.DataFrame([{"label_3": "pipe", "active": 1, "l_factor": 1e-5, "l_factor_fix": 0} | PIPE])},
}


def network_of(folder):
    """DHNx wants every consumer and producer at the end of a pipe of its own."""
    routes, consumers = pd.read_csv(folder / "routes.csv", index_col="id"), pd.read_csv(folder / "consumers.csv")
    plants = [plant["node"] for plant in yaml.safe_load((folder / "case.yml").read_text())["producers"]]
    ends = pd.concat([routes["from_node"], routes["to_node"]]).value_counts()
    kind = dict.fromkeys(ends.index, "forks") | dict.fromkeys(consumers["node"], "consumers")
    kind |= dict.fromkeys(plants, "producers")
    pairs = [
        sorted(pair, key=lambda node: kind[node] == "consumers")
        for pair in zip(routes["from_node"], routes["to_node"], strict=True)
    ]
    network = dhnx.network.ThermalNetwork()
    for name in ("forks", "producers"):
        network.components[name] = pd.DataFrame({"lat": 0.0, "lon": 0.0}, [node for node in kind if kind[node] == name])
    network.components["consumers"] = consumers.groupby("node")[["peak_kw"]].sum().set_axis(["P_heat_max"], axis=1)
    pipes = [[f"{kind[node]}-{node}" for node in pair] for pair in pairs]
    network.components["pipes"] = pd.DataFrame(pipes, routes.index, ["from_node", "to_node"])
    network.components["pipes"]["length"] = routes["length_m"]
    return network


if __name__ == "__main__":
    solph.processing.meta_results = lambda _model: {}  # it fails on HiGHS's results
    network = network_of(Path(sys.argv[1]))
    network.optimize_investment(OPTIONS, solver="highs", solve_kw={"tee": False})
    capacity_kw = network.results.optimization["components"]["pipes"]["capacity"]
    pd.Series(capacity_kw.index[capacity_kw > 1e-3], name="id").to_csv(sys.argv[2], index=False)
