"""From a case file to a frozen Case."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from pydantic import ValidationError

from dhn_pyomo.errors import InputError
from dhn_pyomo.problem import Consumers, Nodes, Periods, Problem, Producers, Routes
from dhn_pyomo.settings import Economics, Pipes, Plant, Pumps, Section, SolverChoice, Substations, SubstationType, Water

Overrides = Mapping[str, Any] | Sequence[str]


class CaseSettings(Section):
    version: int = 1
    name: str = "case"
    network: dict[str, str]
    consumers: dict[str, str]
    producers: list[dict[str, Any]]
    operating_hours: float = 8760
    periods: list[dict[str, Any]]
    water: Water = Water.model_construct()
    pipes: Pipes = Pipes.model_construct()
    substations: Substations = Substations.model_construct()
    pumps: Pumps = Pumps.model_construct()
    economics: Economics = Economics.model_construct()
    solver: SolverChoice = SolverChoice()


@dataclass(frozen=True, eq=False)
class Case:
    path: Path
    settings: CaseSettings
    problem: Problem

    @property
    def solver(self) -> SolverChoice:
        return self.settings.solver

    def with_overrides(self, overrides: Overrides) -> "Case":
        return _build(self.path, self.resolved(), overrides)

    def resolved(self) -> dict[str, Any]:
        return self.settings.model_dump(mode="json")


def load_case(path: str | Path, overrides: Overrides = ()) -> Case:
    path = Path(path).resolve()
    if not path.is_file():
        raise InputError(f"{path}: no such file.")
    return _build(path, yaml.safe_load(path.read_text()), overrides)


def _build(path: Path, raw: Any, overrides: Overrides) -> Case:
    if not isinstance(overrides, Mapping):
        overrides = {text.split("=")[0]: yaml.safe_load(text.split("=", 1)[1]) for text in overrides}
    for key, value in overrides.items():
        *parents, last = key.split(".")
        at = raw
        for part in parents:
            at = next(item for item in at if item["name"] == part) if isinstance(at, list) else at.setdefault(part, {})
        at[last] = value
    try:
        s = CaseSettings(**raw)
        plants = [Plant(**{k: v for k, v in keys.items() if k != "node"}) for keys in s.producers]
    except ValidationError as error:
        raise InputError(str(error)) from None
    nodes, routes, users = (
        pd.read_csv(path.parent / f) for f in (s.network["nodes"], s.network["routes"], s.consumers["file"])
    )
    index = pd.Index(nodes["id"]).get_indexer
    n, m, peak = len(routes), len(users), users["peak_kw"].to_numpy(float)

    def same(count: int, value: Any) -> Any:
        array = np.empty(count, dtype=object)
        array.fill(value)
        return array

    specs = np.empty(len(plants), dtype=object)
    for i, plant in enumerate(plants):
        specs[i] = plant
    periods = pd.DataFrame(s.periods)
    problem = Problem(
        s.name,
        Nodes(nodes["id"].to_numpy(object), nodes[["x", "y"]].to_numpy(float), np.full(len(nodes), np.nan)),
        Routes(
            routes["id"].to_numpy(object),
            index(routes["from_node"]),
            index(routes["to_node"]),
            routes["length_m"].to_numpy(float),
            np.ones(n),
            np.full(n, np.nan),
            np.full(n, np.nan),
            same(n, None),
            same(n, ""),
        ),
        Consumers(
            users["id"].to_numpy(object),
            index(users["node"]),
            peak,
            same(m, ""),
            same(m, SubstationType.model_validate({})),
            np.ones(m, dtype=int),
            np.full(m, np.nan),
        ),
        Producers(np.array([p.name for p in plants], dtype=object), index([p["node"] for p in s.producers]), specs),
        Periods(
            periods["name"].to_numpy(object),
            periods["weight"].to_numpy(float),
            periods["outdoor_temperature_c"].to_numpy(float),
            np.outer(periods["load_fraction"], peak),
            np.array([[float(name not in p.unavailable_in) for p in plants] for name in periods["name"]]),
            np.array([[p.heat_cost_eur_per_kwh for p in plants]] * len(periods)),
            np.full(len(periods), s.pumps.electricity_price_eur_per_kwh),
        ),
        s.operating_hours,
        s.water,
        s.pipes,
        s.substations,
        s.pumps,
        s.economics,
    )
    return Case(path, s, problem)
