"""Buildings, carriers, sites, boosters and own heating are added on the page, and its layers show what follows."""

import pytest
import shapely

import dhn_pyomo as dhn
from tests.case_files import ORIGIN, placed
from tests.map_server import drag, enter, in_page, next_frame, press, wait_until_saved


def fill(page, **texts):
    for label, text in texts.items():
        enter(page, label.replace("_", " "), text)
        wait_until_saved(page)


def test_a_development_is_a_draft_until_it_is_added_and_then_counts(planner):
    page = planner.page
    page.on("dialog", lambda dialog: dialog.accept())
    press(page, "Area")
    drag(page, *(planner.at(*xy) for xy in ((100, -10), (200, -10), (100, -60))))
    enter(page, "Number of houses", "7")
    press(page, "Add the houses")
    planner.field("Annual heat of each").get_by_text("Enter a value.").wait_for()
    enter(page, "Annual heat of each", "9000")
    enter(page, "Connected in year", "40")
    press(page, "Add the houses")
    planner.field("Connected in year").get_by_text("stay below “Lifetime of the project”").wait_for()
    page.reload()
    assert "edits" not in planner.keys
    page.get_by_text("Not saved: the new development").wait_for()
    enter(page, "Connected in year", "4")
    press(page, "Add the houses")
    wait_until_saved(page)
    houses = dhn.check(planner.case).layers["buildings"][20:]
    assert houses[["annual_kwh", "connection_year"]].round().to_numpy().tolist() == [[9000, 4]] * 7
    assert houses.within(placed("POLYGON ((99 -9, 202 -9, 99 -61, 99 -9))")).all()
    assert shapely.minimum_clearance(houses.union_all()) > 10

    fill(page, Annual_heat="8000")
    press(page, "Building")
    page.mouse.click(*planner.at(300, -30))
    next_frame(page)  # until then, the panel of the houses is shown, with a field of the same name
    enter(page, "Annual heat", "50000")
    press(page, "Add the building")
    wait_until_saved(page)
    assert planner.edits["development_1_7"] == {"edit": "new_building", "annual_kwh": 8000, "connection_year": 4}
    assert len(planner.edits) == 8 and planner.edits["new_1"] == {"edit": "new_building", "annual_kwh": 50_000}
    page.get_by_label("Layer").select_option("streets")
    page.get_by_text("MWh/m a year").wait_for()
    page.mouse.move(*planner.at(250, 0))
    assert float(page.get_by_role("tooltip").inner_text().split()[0]) == pytest.approx(506 / 400, abs=0.006)
    press(page, "Delete the new building")
    wait_until_saved(page)
    assert in_page(page, "district().buildings.length") == 27


def test_carriers_sites_boosters_and_own_heating_are_set_and_their_names_followed(planner):
    page = planner.page
    planner.open("Plants")
    press(page, "Add a carrier")
    fill(page, Price="0.05")
    press(page, "All plants and stores")
    planner.open("Plants", "wood")
    page.get_by_label("Buys the carrier").select_option("carrier_1")
    press(page, "All plants and stores")
    press(page, "Add own heating")
    page.get_by_label("Heats with").select_option("carrier_1")
    fill(page, Efficiency="0.8")
    press(page, "All plants and stores")
    planner.open("Plants", "carrier_1")
    fill(page, Name="chips")
    press(page, "Delete")
    page.get_by_text("'wood' buys 'chips'").wait_for()
    for tool, xy in (("Add a booster", (200, 0)), ("Add a site", (0, 0))):
        press(page, "All plants and stores")
        press(page, tool)
        page.mouse.click(*planner.at(*xy))
        wait_until_saved(page)
    fill(page, Name="works")
    drag(page, planner.at(0, 0), planner.at(100, -30))
    wait_until_saved(page)

    keys, layers = planner.keys, dhn.check(planner.case).layers
    assert keys["carriers"] == {"chips": {"price_eur_per_kwh": 0.05}}
    assert keys["producers"][1]["carrier"] == "chips" and "heat_cost_eur_per_kwh" not in keys["producers"][1]
    own = {"name": "own_heating_1", "carrier": "chips", "efficiency": 0.8}
    assert keys["economics"]["individual_heating"]["technologies"] == [own]
    assert [plant["site"] for plant in keys["producers"]] == ["works"] * 2
    for name, xy in (("sites", (100, -30)), ("producers", (100, -30)), ("boosters", (200, 0))):
        assert layers[name].get_coordinates().to_numpy()[0] - ORIGIN == pytest.approx(xy, abs=2)
