"""Every GIS format gives the same district."""

import json
import zipfile

import geopandas as gpd
import pytest

from tests.case_files import BOILER, UTM, placed, problem_of, refusal, street_case

STREETS = gpd.GeoDataFrame({"cost_factor": [2.0]}, geometry=[placed("LINESTRING (0 0, 200 0)")], crs=UTM)
HOUSES = gpd.GeoDataFrame({"peak_kw": [10.0]}, geometry=[placed("POINT (150 20)")], crs=UTM)
OSM = """<?xml version="1.0" encoding="UTF-8"?>
<osm version="0.6">
 <node id="-1" lon="9.000" lat="50.0"/><node id="-2" lon="9.002" lat="50.0"/><node id="-3" lon="9.002" lat="50.001"/>
 {corners}
 <way id="1"><nd ref="-1"/><nd ref="-2"/><tag k="highway" v="residential"/></way>
 <way id="2"><nd ref="-2"/><nd ref="-3"/><tag k="highway" v="footway"/></way>
 {buildings}
</osm>"""


def assert_district(path):
    routes = problem_of(path).routes
    assert sorted(zip(routes.length_m.round(), routes.cost_factor, strict=True)) == [(20, 1), (50, 2), (150, 2)]


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized")
@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson", "parquet", "csv"])
def test_formats(tmp_path, ending):
    for name, layer in (("roads", STREETS), ("sinks", HOUSES)):
        write = {"parquet": layer.to_parquet, "csv": layer.to_csv}.get(ending, layer.to_file)

        write(tmp_path / f"{name}.{ending}")
    assert_district(street_case(tmp_path, streets=f"roads.{ending}", consumers=f"sinks.{ending}"))


def test_layers_of_one_geopackage(tmp_path):
    STREETS.to_file(tmp_path / "all.gpkg", layer="roads")
    HOUSES.to_file(tmp_path / "all.gpkg", layer="sinks")
    path = street_case(tmp_path, streets="all.gpkg", consumers="all.gpkg")
    assert_district(path)
    HOUSES.assign(peak_kw=99).to_file(tmp_path / "all.gpkg", layer="later")
    assert "several layers: sinks, later" in refusal(path)
    assert problem_of(path, ["consumers.layer=later"]).consumers.peak_kw == [99]


def test_a_zipped_shapefile_and_one_with_a_part_missing(tmp_path):
    HOUSES.to_file(tmp_path / "sinks.shp")
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        for part in tmp_path.glob("sinks.*"):
            archive.write(part, f"export/{part.name}")
    assert problem_of(street_case(tmp_path, consumers="download.zip")).consumers.peak_kw == [10]
    (tmp_path / "sinks.dbf").unlink()
    assert "sinks.shp lacks its .dbf file" in refusal(street_case(tmp_path, consumers="sinks.shp"))


def osm_case(folder):
    tags = ['v="house"/><tag k="building:levels" v="3"', 'v="garage"', 'v="yes"']
    corners, ways = [], []
    for number, (lon, tag) in enumerate(zip((9.0005, 9.001, 9.02), tags, strict=True), start=1):
        square = enumerate([(0, 0), (2e-4, 0), (2e-4, 1e-4), (0, 1e-4)])
        corners += [f'<node id="{number}{n}" lon="{lon + x}" lat="{50.0001 + y}"/>' for n, (x, y) in square]
        refs = "".join(f'<nd ref="{number}{n}"/>' for n in (0, 1, 2, 3, 0))
        ways.append(f'<way id="{number}0">{refs}<tag k="building" {tag}/></way>')
    ways.append(
        '<way id="90"><nd ref="10"/><nd ref="11"/><nd ref="98"/><nd ref="10"/><tag k="building" v="yes"/></way>'
    )
    files = {"map.osm": OSM.format(corners="\n".join(corners), buildings="\n".join(ways))}
    keys = {"streets": "map.osm", "consumers": "map.osm", "producers": [BOILER | {"at": [9, 50]}], "crs": None}
    return street_case(folder, files=files, **keys)


@pytest.mark.parametrize(
    "area", [{"bbox": [8.99, 49.99, 9.01, 50.01]}, {"polygon": [[8.99, 49.99], [9.015, 50.0], [8.99, 50.01]]}]
)
def test_openstreetmap(tmp_path, area):
    problem = problem_of(osm_case(tmp_path), {"area": area})
    assert list(problem.consumers.ids) == ["w10"]
    assert set(problem.routes.source) == {"w1", "service"}
    footprint_m2 = 14.34 * 11.12
    assert problem.consumers.peak_kw * 0.25 * 8760 == pytest.approx(footprint_m2 * 3 * 0.8 * 130, rel=1e-3)
    assert "1 building without a whole shape" in "".join(problem.notes)
    assert "is an estimate" in "".join(problem.notes)
    assert "left out as unheated: 1 garage" in "".join(problem.notes)


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson", "osm", "pbf", "zip", "xlsx", "parquet"])
def test_a_file_that_points_at_another_is_not_followed(tmp_path, ending):
    STREETS.to_file(tmp_path / "real.gpkg")
    pointer = f"<OGRVRTDataSource><OGRVRTLayer name='real'><SrcDataSource>{tmp_path}/real.gpkg</SrcDataSource>"
    files = {f"roads.{e}": pointer + "</OGRVRTLayer></OGRVRTDataSource>" for e in (ending, "shx", "dbf")}
    assert f"roads.{ending} cannot be read as" in refusal(street_case(tmp_path, files=files, streets=f"roads.{ending}"))


def test_a_broken_feature_is_named(tmp_path):
    layer = json.loads(HOUSES.to_json())
    layer["features"].append({"type": "Feature", "id": "1", "properties": {"peak_kw": 5}, "geometry": None})
    message = refusal(street_case(tmp_path, files={"houses.geojson": json.dumps(layer)}))
    assert "houses.geojson, feature 2: geometry is missing or broken" in message


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("dhn_pyomo.readers.size_caps.FEATURES", "roads.gpkg: 12 features is over the limit of 10"),
        ("dhn_pyomo.readers.size_caps.STREET_VERTICES", "roads.gpkg: 24 vertices is over the limit of 10"),
        ("dhn_pyomo.streets.junctions.MAX_CONTACTS", "cross each other more than 10 times"),
    ],
)
def test_streets_past_a_limit(tmp_path, monkeypatch, limit, message):
    hatching = [placed(f"LINESTRING ({line})") for n in range(6) for line in (f"0 {n}, 9 {n}", f"{n} 0, {n} 9")]
    gpd.GeoDataFrame(geometry=hatching, crs=UTM).to_file(tmp_path / "roads.gpkg")
    monkeypatch.setattr(limit, 10)
    assert message in refusal(street_case(tmp_path, streets="roads.gpkg"))
