"""A stored design is found again in a case that has changed, and messages name the user's own places."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
import yaml

import dhn_pyomo as dhn
from dhn_pyomo.inputs.district.design_table import read_design
from dhn_pyomo.inputs.streets.matching import StoredPipes, laid_on_streets
from tests.case_files import BOILER, NODES, ORIGIN, graph_case, placed, problem_of, street_case
from tests.examples import dhn_solve

LINES = ["LINESTRING (0 0, 300 0)", "LINESTRING (300 0, 300 41, 0 41)", "LINESTRING (100 0, 100 -90)"]
HOUSES = ["POINT (10 21)", shapely.box(110, -70, 120, -60).wkt, "POINT (150 -10)"]
PLANT = BOILER | {"at": ORIGIN.tolist(), "heat_cost_eur_per_kwh": 0.05}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    result = dhn.solve(street_case(folder, LINES, HOUSES, producers=[PLANT]), effort="quick", jobs=1)
    assert "s_c1~2" in set(result.pipes["id"])
    return result.write(folder / "result")


def changed(folder, lines=LINES, houses=HOUSES, **keys):
    return street_case(folder, lines, houses, **{"producers": [PLANT]} | keys)


@pytest.mark.parametrize(
    "change",
    [
        pytest.param({"producers": [PLANT, PLANT | {"name": "new", "at": (ORIGIN + [60, -20]).tolist()}]}, id="plant"),
        pytest.param({"houses": HOUSES[::-1]}, id="order of buildings"),
        pytest.param({"lines": [*LINES, "LINESTRING (122 0, 122 -90)"]}, id="a nearer street"),
        pytest.param({"consumers": {"file": "houses.geojson", "service_pipes_offered": 1}}, id="no offers"),
    ],
)
def test_a_design_survives_a_change_of_the_case(stored, tmp_path, change):
    before, case = dhn.read_result(stored), dhn.load_case(changed(tmp_path, **change))
    after = dhn.evaluate(case, before if "houses" in change else stored)
    assert after.summary["cost_eur"]["total"] == pytest.approx(before.summary["cost_eur"]["total"], rel=1e-5)
    assert after.pipes.union_all().hausdorff_distance(before.pipes.union_all()) < 0.01


def test_the_pipe_of_a_building_that_is_gone_is_left_out(stored, tmp_path):
    after = dhn.evaluate(changed(tmp_path, houses=HOUSES[1:]), stored)
    assert "1 service pipe to no building" in "".join(after.summary["notes"])
    assert after.summary["trench_length_m"] == pytest.approx(dhn.read_result(stored).summary["trench_length_m"] - 21)


def test_a_pipe_whose_street_has_moved_is_an_error_with_its_place(stored, tmp_path):
    with pytest.raises(dhn.InputError, match=r"from \(500100.0, 5\d+.0\) to .* cannot be matched to this case"):
        dhn.evaluate(changed(tmp_path, [*LINES[:2], "LINESTRING (100 0, 90 -90)"]), stored)


def test_a_table_without_its_map_is_refused_where_ids_have_shifted(stored, tmp_path):
    (tmp_path / "copy.csv").write_bytes((stored / "pipes.csv").read_bytes())
    with pytest.raises(dhn.InputError, match="ids have changed"):
        dhn.evaluate(changed(tmp_path, houses=[*HOUSES, "POINT (60 -10)"]), tmp_path / "copy.csv")


def test_a_table_may_not_lead_through_a_house(stored, tmp_path):
    (tmp_path / "both.csv").write_text("\n".join(["id", *dhn.read_result(stored).pipes["id"], "s_c1"]))
    with pytest.raises(dhn.InputError, match="second service pipe .* main through it"):
        dhn.evaluate(changed(tmp_path), tmp_path / "both.csv")


def test_routes_of_a_ready_graph_are_found_by_their_nodes(tmp_path):
    rows = ["007,Süd,100", "Süd,b,80", "007,b,500"]
    cases = []
    for name, order in (("before", 1), ("after", -1)):
        (tmp_path / name).mkdir()
        routes = "\n".join(["from_node,to_node,length_m", *rows[::order]])
        cases.append(graph_case(tmp_path / name, {"nodes.csv": NODES, "routes.csv": routes}))
    result = dhn.solve(cases[0], effort="quick", jobs=1).write(tmp_path / "result")
    assert dhn.evaluate(cases[1], result).summary["trench_length_m"] == 180


def test_an_infeasible_case_names_the_users_pipe_and_marks_it_on_a_map(tmp_path):
    lines = gpd.GeoDataFrame(
        {"id": ["main", "Mill Lane"], "existing_diameter_m": [0.1, 0.0273]},
        geometry=[placed("LINESTRING (0 0, 100 0)"), placed("LINESTRING (100 0, 120 0)")],
        crs=25832,
    ).to_crs(4326)
    keys = {"pipes": {"max_velocity_m_per_s": 3}, "files": {"streets.geojson": lines.to_json()}}
    path = street_case(tmp_path, houses=[("POINT (120 10)", {"peak_kw": 500})], **keys)
    run = dhn_solve(path, "--effort", "quick", "--jobs", "1", "--out", tmp_path / "out")
    middle = lines.geometry[1].centroid
    assert run.exit_code == 3
    assert (
        f"Route 'r2' is the existing pipe 'Mill Lane', at ({round(middle.x, 6)}, {round(middle.y, 6)})." in run.output
    )
    assert "m/s" in run.output and "'main'" not in run.output and "reinforcement_cost_factor" in run.output
    assert "Where they bind" in (tmp_path / "out/infeasible.html").read_text(encoding="utf-8")


def test_a_narrow_pipe_is_blamed_and_not_the_temperature(tmp_path):
    lines = [("LINESTRING (0 0, 200 0)", {"id": "old", "existing_diameter_m": 0.0273})]
    path = street_case(tmp_path, lines, [("POINT (200 -10)", {"peak_kw": 600})], pipes={"max_velocity_m_per_s": 3})
    with pytest.raises(dhn.InfeasibleError, match="The most pressure, .* is lost in route 'r1'") as raised:
        dhn.solve(path, effort="quick", jobs=1)
    assert "°C" not in str(raised.value)


def test_a_result_of_the_first_release_is_matched_after_a_new_plant(tmp_path):
    folder = Path(__file__).parents[2] / "stored"
    before, case = dhn.read_result(folder / "hamlet_result"), dhn.load_case(folder / "hamlet")
    middle = before.pipes.geometry[before.pipes["length_m"].idxmax()].interpolate(0.5, normalized=True)
    plants = [*case.resolved()["producers"], BOILER | {"name": "new", "at": [middle.x, middle.y]}]
    (tmp_path / "case.yml").write_text(yaml.safe_dump(case.resolved() | {"producers": plants}))
    problem, built, diameter_m, _ = read_design(folder / "hamlet_result", dhn.load_case(tmp_path).problem)
    assert set(problem.routes.ids[built]) != set(before.pipes["id"])
    assert problem.prices.pipe_investment_eur(diameter_m).sum() == pytest.approx(before.summary["cost_eur"]["pipes"])


def test_buildings_that_share_a_corner_keep_their_own_service_pipes(tmp_path):
    twins = [shapely.Polygon([(50, 24), (x, 14), (x + 8, 15)]).wkt for x in (40, 52)]
    problem = problem_of(changed(tmp_path, houses=[*twins, *HOUSES[1:]]))
    pipes = problem.services.pipes
    same = np.flatnonzero(shapely.equals(pipes.line[:, None], pipes.line).sum(axis=1) > 1)
    assert len(set(pipes.replaces[same])) == 2
    for row in same:
        stored = StoredPipes(pipes.ids[[row]], pipes.line[[row]], np.array([True]), np.array([False]))
        match = laid_on_streets(problem, stored)
        assert match.problem.routes.ids[match.pipe_of_route == 0].tolist() == [pipes.ids[row]]
