"""The report's map in a real browser, against the files beside it."""

import csv
import re

import numpy as np
import pytest
import rasterio
import tomli_w
import xarray

import perthoed
from perthoed.report import explorer
from tests.support.browser import Report, chromium
from tests.support.files import read_csv
from tests.support.stages import skip_scenes
from tests.support.varied import logs, wide

NAME = "<img src=x onerror=alert(1)></script>$$a$$"
PLACE = (0.31, 0.68)  # as shares of the basin's sides


@pytest.fixture(scope="module")
def inferred(tmp_path_factory, cache):
    """An inference from bottom-hole temperatures that rise to the north-east, and its folder."""
    folder = tmp_path_factory.mktemp("explored")
    sections = wide(readings={"kind": "bht"}, maps={"depths": [2400], "isotherms": [78, 300]})
    width = sections["basin"]["x"][1]
    sections["maps"] |= {"cell_size": width / 16, "layers": ["L2"]}
    (folder / "study.toml").write_text(tomli_w.dumps(sections))
    with (folder / "wells.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["name", "x", "y", "depth", "temperature"])
        for row, (x, y, depth) in enumerate(logs(6, (2500, 1500))):
            name = f"W{row // 2}" if row > 1 else NAME
            writer.writerow([name, x, y, depth, 10 + depth / 45 + 9 * (x + 2 * y) / width])
    result = perthoed.Study(folder, cache=cache).infer(folder / "wells.csv")
    with pytest.MonkeyPatch.context() as patch:
        skip_scenes(patch.setattr)
        return result.save(folder / "out"), folder / "out"


@pytest.fixture
def browser():
    with chromium() as launched:
        yield launched


def numbers(text):
    return [float(each.replace(",", "")) for each in re.findall(r"-?\d[\d,.]*", text)]


def sampled(path, place):
    with rasterio.open(path) as raster:
        return dict(zip(raster.descriptions, next(raster.sample([place])), strict=True))


@pytest.mark.long
def test_a_reader_explores_an_inference(browser, inferred, monkeypatch, tmp_path):
    result, out = inferred
    place = np.multiply(PLACE, result.extent[0][1])
    for width, options in ((1280, {}), (380, {"is_mobile": True, "has_touch": True})):
        report = Report(browser, out / "report.html", width, **options)
        assert report.page.evaluate("document.documentElement.scrollWidth") <= width
        check_place(report, out, place)
        check_well(report, out)
        assert not report.faults
    report = Report(browser, out / "report.html")
    check_controls(report, out, place)
    check_keyboard(report)
    assert not report.faults
    check_fixed_maps(browser, report, out)

    monkeypatch.setattr(explorer, "MOST_VALUES", 2000)
    skip_scenes(monkeypatch.setattr)
    result.save(tmp_path)
    thinned = Report(browser, tmp_path / "report.html")
    thinned.click(place)
    found = numbers(thinned.table("values")[0]["Expected"])[0]
    # Of each two by two cells, the north-eastern one is kept.
    pair = result.extent[0][1] / 8
    kept = pair * (place // pair + 0.75)
    assert found == pytest.approx(sampled(out / "temperature_2400m.tif", kept)["mean"], abs=0.011)
    assert "coarser cells" in thinned.text("keys")


def check_place(report, out, place):
    report.click(place)
    rows = {row["At this place"]: row for row in report.table("values")}
    for title, stem, step in (
        ("Temperature at 2,400 m", "temperature_2400m", 0.011),
        ("Temperature on top of L2", "temperature_top_L2", 0.011),
        ("Depth to 78 °C", "depth_78C", 0.6),
        ("Surface heat flow", "surface_heat_flow", 0.011),
    ):
        bands = sampled(out / f"{stem}.tif", place)
        expected = [bands.get("mean", bands.get("q50")), bands["q10"], bands["q90"]]
        found = numbers(f"{rows[title]['Expected']} {rows[title]['80 % band']}")
        assert found == pytest.approx(expected, abs=step)
    chance = 100 * sampled(out / "chance_78C_2400m.tif", place)["chance"]
    (found,) = numbers(rows["Temperature at 2,400 m"]["Chance of 78 °C"])
    assert found == pytest.approx(chance, abs=0.6)
    assert [row["Base (m)"] for row in report.table("layers")] == ["1,000", "2,000", "4,000"]

    drawn = report.page.evaluate("window.explorer.placeView.profile.data")
    column = xarray.load_dataset(out / "temperature.nc").sel(
        x=place[0], y=place[1], method="nearest"
    )
    np.testing.assert_allclose(drawn["low"], column.q10.sel(depth=drawn["y"]), atol=0.011)


def check_well(report, out):
    readings = [row for row in read_csv(out / "misfit.csv") if row["name"] == NAME][::-1]
    report.click((readings[0]["x"], readings[0]["y"]))
    assert report.text("place-name").startswith(f"Well {NAME}: ")
    columns = {
        "Raw": "raw",
        "Corrected": "temperature",
        "Model": "predicted",
        "Misfit": "misfit",
        "Its misfit": "held_out_misfit",
    }
    for shown, stored in zip(report.table("readings"), readings, strict=True):
        assert float(stored["correction"]) > 5
        for title, name in columns.items():
            assert float(shown[title]) == pytest.approx(float(stored[name]), abs=0.007)


def check_controls(report, out, place):
    page = report.page
    page.get_by_label("Depth or layer").select_option("2,400 m")
    page.locator("#band").select_option("Standard deviation")
    page.get_by_label("Zoom in").click()
    before = report.text("pointer")
    page.mouse.move(*report.pixel(place))
    report.wait_for_change("pointer", before)
    std = sampled(out / "temperature_2400m.tif", place)["std"]
    assert numbers(report.text("pointer"))[0] == pytest.approx(std, abs=0.006)

    start = np.array(report.pixel(place))
    page.mouse.down()
    page.mouse.move(*(start + 60), steps=6)
    page.mouse.up()
    assert (report.pixel(place) - start > 30).all()

    page.get_by_label("Quantity").select_option("Chance of 300 °C")
    assert report.text("settled").startswith("Chance of 300 °C, 2,400 m: 0 % everywhere.")
    assert "the chance of 300 °C is 0% everywhere" in page.content()


def check_keyboard(report):
    before = numbers(report.text("place-name"))
    report.page.locator("#map").press("ArrowUp")
    after = numbers(report.text("place-name"))
    assert (after[0] == before[0], after[1] > before[1]) == (True, True)
    report.page.keyboard.press("Enter")
    assert len(report.table("readings")) == 2


def check_fixed_maps(browser, report, out):
    title = "Maps of the temperature on top of L2"
    assert report.page.get_by_alt_text(title).is_hidden()
    report.page.emulate_media(media="print")
    plain = Report(browser, out / "report.html", java_script_enabled=False)
    for page in (report.page, plain.page):
        assert page.get_by_alt_text(title).is_visible()
        assert page.get_by_alt_text("observed coverage").is_visible()
        assert page.locator("#explorer").is_hidden()


def test_a_design_shows_the_band_before_and_after(workspace, browser):
    sections = wide()
    plan = logs(2, [2500])
    workspace.run("evaluate", workspace.table("plan.csv", "x,y,depth", plan), True, **sections)
    report = Report(browser, workspace.out / "report.html")
    report.click(plan[0, :2])
    bands = sampled(workspace.out / "temperature_2500m_std.tif", plan[0, :2])
    drawn = report.page.evaluate("window.explorer.placeView.profile.data")
    at = drawn["y"].index(2500)
    widths = [drawn[f"high{stage}"][at] - drawn[f"low{stage}"][at] for stage in ("Before", "")]
    assert widths == pytest.approx(2.563 * np.array([*bands.values()]), abs=0.01)
    assert widths[1] < widths[0] / 2
    assert not report.faults
