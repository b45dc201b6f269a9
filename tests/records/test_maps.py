"""Rows that take their intensity from a map."""

import json

import numpy as np
import pandas as pd
import pytest

import bayesinfra as bi
from tests.findings import refused

ROWS = pd.DataFrame({"lon": [135.0, 135.25, 136.0], "lat": [35.0, 35.5, 36.0], "failed": [0, 1, 1]})


def shakemap(path, fields):
    """A grid of three by three, north row first. `fields` is name to (unit, function of east and north)."""
    points = [(lon, lat) for lat in (36, 35.5, 35) for lon in (135, 135.5, 136)]
    fields = {"LON": ("dd", lambda x, y: x + 135), "LAT": ("dd", lambda x, y: y + 35), **fields}
    heads = (f'<grid_field index="{i}" name="{name}" units="{fields[name][0]}"/>' for i, name in enumerate(fields, 1))
    lines = (" ".join(str(each(lon - 135, lat - 35)) for _, each in fields.values()) for lon, lat in points)
    data = "\n".join(lines)
    path.write_text(f'<shakemap_grid xmlns="urn:x">{"".join(heads)}<grid_data>\n{data}\n</grid_data></shakemap_grid>')
    return path


@pytest.fixture
def grid(tmp_path):
    fields = {"PGA": ("pctg", lambda x, y: 10 + 20 * x + 40 * y), "PGV": ("cms", lambda x, y: 50)}
    return shakemap(tmp_path / "grid.xml", fields | {"STDPGA": ("ln(pctg)", lambda x, y: 0.5)})


def test_a_shakemap_gives_g_and_its_deviation(grid):
    rows = bi.read("fragility", ROWS, map=grid, measure="PGA")
    assert list(rows["intensity"]) == pytest.approx([0.1, 0.35, 0.7]) and rows.attrs["units"]["intensity"] == "g"
    assert list(rows["intensity_sd"]) == [0.5] * 3
    assert list(bi.read("fragility", ROWS, map=grid, measure="PGV")["intensity"]) == pytest.approx([0.5] * 3)
    with refused("which_layer", offered=["PGA", "PGV"]):
        bi.read("fragility", ROWS, map=grid)


def test_version_4_has_its_deviations_in_a_file_apart(tmp_path):
    files = [
        shakemap(tmp_path / "grid.xml", {"PSA03": ("", lambda x, y: 18)}),
        shakemap(tmp_path / "uncertainty.xml", {"STDPSA03": ("", lambda x, y: 0.4)}),
    ]
    rows = bi.read("fragility", ROWS, map=files, measure="Sa(0.3 s)")
    assert (rows["intensity"][0], rows["intensity_sd"][0]) == pytest.approx((0.18, 0.4))


def test_a_row_off_the_map_is_never_zero(grid, tmp_path):
    with refused("off_map", row=2):
        bi.read("fragility", ROWS.assign(lon=[135, 140, 136]), map=grid, measure="PGA")
    with refused("no_place", row=3):
        bi.read("fragility", ROWS.assign(lon=[135, 135, None], lat=[35, 35, None]), map=grid, measure="PGA")
    points = pd.DataFrame({"lon": [13, 13, 13.1, 13.1], "lat": [42, 42.1, 42, 42.1], "pga (g)": [0.1, 0.2, 0.3, None]})
    points.to_csv(tmp_path / "points.csv", index=False)

    def at(lon, lat):
        return bi.read("fragility", ROWS[:1].assign(lon=lon, lat=lat), map=tmp_path / "points.csv")["intensity"].item()

    assert at(13.08, 42.01) == 0.3
    for place, code in [((42, 13), "swapped"), ((14, 42), "off_map"), ((13.09, 42.09), "no_map_value")]:
        with refused(code, row=1):
            at(*place)
    points.assign(lon=[None, 13, 13.1, 13.1]).to_csv(tmp_path / "points.csv", index=False)
    with refused("no_value", row=2, column="lon"):
        at(13, 42)


def test_a_geotiff_in_another_projection(tmp_path):
    """In Mercator's metres, 135°E is at 15,028,131 and 35°N at 4,163,881."""
    import rasterio

    cells = np.array([[999, 1.5], [0.0, -9999]], dtype="float32")
    corner = rasterio.Affine(1000, 0, 15_027_500, 0, -1000, 4_165_500)
    form = {"driver": "GTiff", "width": 2, "height": 2, "count": 1, "dtype": "float32"}
    with rasterio.open(tmp_path / "flood.tif", "w", crs="EPSG:3857", transform=corner, **form) as raster:
        raster.write(cells, 1)
    rows = pd.DataFrame({"lon": [135.0, 135.01], "lat": [35.0, 35.01], "failed": 0})
    read = {"map": tmp_path / "flood.tif", "units": {"intensity": "m"}}
    assert list(bi.read("fragility", rows, **read)["intensity"]) == [0, 1.5]
    for lat in ([35.01, 35.01], [35.0, 35.0]):
        with refused("no_map_value"):
            bi.read("fragility", rows.assign(lat=lat), **read)
    with refused("map_unit"):
        bi.read("fragility", rows, map=tmp_path / "flood.tif")


def test_assets_as_geojson_points(grid, tmp_path):
    def written(geometry):
        feature = {"type": "Feature", "properties": {"id": "橋1", "failed": 1}, "geometry": geometry}
        (tmp_path / "a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
        return tmp_path / "a.geojson"

    rows = bi.read("fragility", written({"type": "Point", "coordinates": [136, 36, 12]}), map=grid, measure="PGA")
    assert (rows["asset"].item(), rows["intensity"].item()) == ("橋1", pytest.approx(0.7))
    with refused("not_a_point", row=1):
        bi.read(
            "fragility", written({"type": "LineString", "coordinates": [[136, 36], [136, 35]]}), map=grid, measure="PGA"
        )


@pytest.mark.parametrize(
    ("survey", "column", "points", "factor"),
    [
        ("laquila2009_buildings.csv.gz", "sa03_g", "laquila2009_map.csv.gz", 1),
        ("irma2017_buildings.csv", "gust_mph", "irma2017_gust_map.csv.gz", 0.44704),
    ],
)
def test_public_surveys_get_the_intensities_that_their_authors_joined(shared, survey, column, points, factor):
    rows = pd.read_csv(shared / "damage" / survey)
    ours = bi.read("fragility", rows[["lon", "lat", "damage_state"]], map=shared / "maps" / points)
    assert np.isclose(ours["intensity"], rows[column] * factor, rtol=1e-3).mean() > 0.98


def test_public_shakemaps_of_both_generations(shared):
    rows, maps = ROWS[:1].assign(lon=-122.5, lat=37.2), shared / "maps"
    cut = bi.read("fragility", rows, map=sorted(maps.glob("shakemap_lomaprieta_cut_*")), measure="PGA")
    whole = bi.read("fragility", rows, map=maps / "shakemap_lomaprieta_grid.xml.gz", measure="PGA")
    assert cut["intensity"].item() == pytest.approx(0.18, abs=0.005) and 0.05 < whole["intensity"].item() < 0.4
    assert cut["intensity_sd"].item() > 0 < whole["intensity_sd"].item()


@pytest.mark.parametrize(("header", "unit", "value"), [("PGA (%g)", "%g", 18), ("pgv_cms", "m/s", 0.18)])
def test_a_table_of_points_may_have_a_shakemaps_units(tmp_path, header, unit, value):
    ROWS[["lon", "lat"]].assign(**{header: 18}).to_csv(tmp_path / "map.csv", index=False)
    rows = bi.read("fragility", ROWS, map=tmp_path / "map.csv")
    assert (rows["intensity"][0], rows.attrs["units"]["intensity"]) == (pytest.approx(value), unit)


def test_a_refusal_of_a_table_of_points_advises_only_flags_that_reach_it(tmp_path):
    (tmp_path / "map.csv").write_text("east,north,pga (g)\n135,35,1\n")
    with refused("no_column", file="map.csv") as caught:
        bi.read("fragility", ROWS, map=tmp_path / "map.csv")
    assert "columns=" not in str(caught.value)
    (tmp_path / "map.csv").write_text("lon,lat,pga (g),pgv (cm/s)\n135,35,1,1\n")
    with refused("rival_columns", choice="intensity=pga (g)"):
        bi.read("fragility", ROWS, map=tmp_path / "map.csv")


def test_a_longitude_in_the_place_of_a_latitude_is_called_swapped(grid):
    with refused("swapped", column="lat"):
        bi.read("fragility", ROWS.rename(columns={"lon": "lat", "lat": "lon"}), map=grid, measure="PGA")
