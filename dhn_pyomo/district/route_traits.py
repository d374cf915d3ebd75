"""The columns that streets and routes have in common."""

from typing import NamedTuple

import numpy as np

from dhn_pyomo.core.problem import Bools, Floats
from dhn_pyomo.core.settings import Pipes
from dhn_pyomo.district.nominal_sizes import steel_bore_m
from dhn_pyomo.readers.table import Table


class RouteTraits(NamedTuple):
    forbidden: Bools
    cost_factor: Floats
    existing_diameter_m: Floats
    heat_loss_w_per_m_k: Floats


def route_traits(table: Table, pipes: Pipes) -> RouteTraits:
    diameter_m = table.numbers("existing_diameter_m", least=0, labels=steel_bore_m)
    if any(text[:1].isalpha() and steel_bore_m(text) for text in set(table.texts("existing_diameter_m"))):
        table.findings.note(f"{table.name}: existing pipes of a size such as DN100 have the bores of the steel series.")
    in_mm = table.source.advice(units={"existing_diameter_m": "mm"})
    table.reject(
        diameter_m * pipes.jacket_ratio >= 4 * pipes.depth_m,
        "existing_diameter_m",
        f"is {{}}, too wide to fit in the ground. If it is in mm, add {in_mm}.",
    )
    table.reject((diameter_m > 0) & (diameter_m < 0.005), "existing_diameter_m", "is {}, under 5 mm. Check its unit.")
    cost_factor = table.numbers("cost_factor", least=0, default=1)
    if (free := (cost_factor == 0) & ~(diameter_m > 0)).any():
        table.findings.warn(f"{table.place(free.argmax())}: a cost_factor of 0 makes a new pipe free. The usual is 1.")
    loss = table.numbers("heat_loss_w_per_m_k", least=0)
    return RouteTraits(table.flags("forbidden"), cost_factor, np.where(diameter_m > 0, diameter_m, np.nan), loss)
