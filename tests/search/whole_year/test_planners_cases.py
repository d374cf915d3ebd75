"""Real streets with a planner's rules. `make bench` runs many more seeds."""

import pytest
import yaml

import dhn_pyomo as dhn
from dhn_pyomo.model.supply.lumped_network import usual_loss_kw_per_m_k
from tests.case_files import SHARED, needs_shared, street_case
from tests.planners_cases import planners_case
from tests.relations import NEVER, relations

SUPPLY = SHARED / "faults/supply"


def summary(path, *overrides):
    return dhn.solve(dhn.load_case(SUPPLY / path, ("defaults=paper", *overrides)), effort="quick", jobs=1).summary


@pytest.mark.parametrize("seed", [1, 2])
def test_more_choice_never_costs_more_and_the_hours_add_up(seed, tmp_path):
    path = planners_case(seed, tmp_path, most_buildings=22)
    assert [(name, miss) for name, miss, allowed in relations(path, seed, most_forced=3) if miss > allowed] == []


def test_the_plan_expects_the_heat_loss_of_the_catalogue(tmp_path):
    case = dhn.load_case(street_case(tmp_path))
    single, twin = (
        usual_loss_kw_per_m_k(case.with_overrides({"pipes.catalogue": name}).problem) for name in ("dn", "twin")
    )
    assert twin < 0.8 * single


@needs_shared
def test_three_more_candidates_do_not_hide_the_blend():
    two, five = (summary(f"more_candidates/{name}.yml") for name in ("two_plants", "case"))
    assert five["cost_eur"]["total"] <= (1 + NEVER) * two["cost_eur"]["total"]
    assert five["heat_share"]["waste"] > 0.3 and five["simultaneity"]["pipes_too_narrow"] == 0


@needs_shared
def test_a_network_that_pays_is_found():
    figures = summary("does_not_pay/case.yml", "consumers.alternative_cost_eur_per_kwh=0.165")["connections"]
    assert figures["net_present_value_eur"] > 0


@needs_shared
def test_boiler_and_heat_pump_reach_the_linear_optimum(tmp_path):
    folder = SHARED / "benchmarks/supply_year"
    case = yaml.safe_load((folder / "case.yml").read_text())
    del case["stores"], case["producers"][2], case["producers"][1]["variable_cost_eur_per_kwh"]
    (tmp_path / "case.yml").write_text(yaml.safe_dump(case | {"defaults": "paper"}))
    for table in folder.glob("*.csv"):
        (tmp_path / table.name).write_bytes(table.read_bytes())
    assert dhn.solve(tmp_path / "case.yml", jobs=1, bound=False).summary["cost_eur"]["total"] == pytest.approx(
        3_201_010.72, rel=1e-3
    )
