"""Pressure classes on a slope and on a long main."""

import pytest

import dhn_pyomo as dhn
from tests.case_files import graph_case, refusal

CLASSES = [{"rating_pa": 16e5, "cost_factor": 1}, {"rating_pa": 25e5, "cost_factor": 1.2}]
ROUTES = "id,from_node,to_node,length_m,existing_diameter_m\nr1,007,Süd,300,\nr2,Süd,b,800,{}\n"


def slope(folder, depth_m, existing="", keys=(), **pipes):
    nodes = f"id,x,y,elevation_m\n007,0,0,{depth_m}\nSüd,100,0,{depth_m - 20}\nb,100,80,0\n"
    files = {"nodes.csv": nodes, "routes.csv": ROUTES.format(existing)}
    return graph_case(folder, files, pipes={"pressure_classes": CLASSES} | pipes, **dict(keys))


@pytest.mark.parametrize("cheapest", [1, 0.9])
def test_only_the_route_into_the_valley_gets_the_dearer_class(tmp_path, cheapest):
    case = slope(tmp_path, 180, pressure_classes=[CLASSES[1], CLASSES[0] | {"cost_factor": cheapest}])
    result = dhn.solve(case, jobs=1)
    pipes, summary = result.pipes, result.summary
    assert pipes["pressure_rating_pa"].tolist() == [16e5, 25e5]
    by_hand_eur = (pipes["length_m"] * (501.3 + 2 * 1976.3 * pipes["diameter_m"])) @ [cheapest, 1.2]
    assert summary["cost_eur"]["pipes"] == pytest.approx(by_hand_eur)
    assert summary["investment_eur"] == pytest.approx(by_hand_eur)
    assert summary["bound_eur"] <= summary["cost_eur"]["total"]
    again = dhn.evaluate(case, folder := result.write(tmp_path / "out"), jobs=1)
    assert again.summary["cost_eur"]["total"] == pytest.approx(summary["cost_eur"]["total"], rel=1e-5)
    assert "Pressure classes of the new pipes" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("year", [{}, {"periods": None, "time_series": {}}])
def test_wider_pipes_save_a_class_where_that_pays(tmp_path, year):
    def solved(classes, **options):
        return dhn.solve(slope(tmp_path, 140, keys=year, pressure_classes=classes), jobs=1, **options)

    only = [solved([one], bound=False) for one in CLASSES]
    assert only[1].summary["absolute_pressure"]["highest_pa"] > 16.5e5
    both = solved(CLASSES)
    assert both.pipes["pressure_rating_pa"].tolist() == [16e5, 16e5]
    assert both.summary["cost_eur"]["total"] == pytest.approx(only[0].summary["cost_eur"]["total"], rel=1e-4)
    assert both.summary["bound_eur"] <= both.summary["cost_eur"]["total"]


def test_an_existing_pipe_keeps_its_own_rating(tmp_path):
    with pytest.raises(dhn.InfeasibleError, match=r"node 'b'.* rating of 1,600,000 Pa"):
        dhn.solve(slope(tmp_path, 180, existing=0.05), jobs=1, effort="quick")


def test_a_slope_beyond_every_class_is_refused(tmp_path):
    message = refusal(slope(tmp_path, 280), error=dhn.InfeasibleError)
    assert "'Müller'" in message and "add to pipes.pressure_classes" in message
