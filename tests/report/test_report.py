"""Pictures, the HTML report and the files for other programs."""

import json
import re

import numpy as np
import pytest
from matplotlib.image import imread

from perthoed.report.sections import section
from perthoed.report.terminal import print_summary
from tests.support.browser import Report, chromium
from tests.support.files import read_csv
from tests.support.flat_layers import UNIFORM_FLUX, WHITE_NOISE, column, flat
from tests.support.processes import python
from tests.support.studies import FEW_MAPS, QUICK, small_study
from tests.support.varied import logs

HOSTILE = "<script>document.title='run'</script>$\\x$[/bold]"


def test_select_writes_pictures_and_keeps_text_as_text(workspace):
    sites = [(f"={n}+1", 34e4 + 9e3 * n, 6.645e6 + 7e3 * (n * n % 9)) for n in range(7)]
    workspace.table("sites.csv", "name,x,y", sites)
    layers = small_study()["layers"]
    layers[2]["name"] = HOSTILE
    workspace.study(
        layers=layers, basin={"crs": "EPSG:28350"}, sites={"grid": None, "file": "sites.csv"}
    )
    finished = workspace.cli("select", plots=True)
    assert finished.returncode == 0, finished.stderr
    assert len(np.unique(imread(workspace.out / "boreholes.png")[::5, ::5, 0])) > 30
    assert all(row["name"].startswith("'=") for row in read_csv(workspace.out / "boreholes.csv"))
    features = json.loads((workspace.out / "boreholes.geojson").read_text())["features"]
    degrees = np.array([feature["geometry"]["coordinates"] for feature in features])
    np.testing.assert_allclose(degrees, [(115.6, -30.05)] * 6, atol=0.4)

    page = (workspace.out / "report.html").read_text()
    assert not re.search(r"""(src|href)=["'](?!data:)|https?://""", page)
    assert page.index("Drill 6 boreholes") < page.index("<img")
    with chromium() as browser:
        report = Report(browser, workspace.out / "report.html")
        first = workspace.result["boreholes"][0]
        report.click((first["x"], first["y"]))
        assert report.text("place-name").startswith(f"Borehole {first['name']}, ")
        assert HOSTILE in report.text("layers")
        assert report.page.title().startswith("Where to drill")

        report.page.get_by_text("in three dimensions").click()
        view = report.page.locator("#view")
        before = view.evaluate("view => view.toDataURL()")
        view.press("ArrowLeft")
        assert view.evaluate("view => view.toDataURL()") != before
        assert not report.faults


@pytest.mark.usefixtures("few_samples")
def test_evaluate_and_infer_write_reports(workspace):
    table = workspace.table(
        "wells.csv", "x,y,depth,temperature", [(35e4, 6.66e6, 1000, 19), (38e4, 6.69e6, 500, 9)]
    )
    workspace.run("evaluate", table, plots=True, maps=FEW_MAPS)
    assert "This design has 2 boreholes" in (workspace.out / "report.html").read_text()
    workspace.run("infer", table, plots=True, flux={"degree": 0}, maps=FEW_MAPS)
    page = (workspace.out / "report.html").read_text()
    parts = ["Warning:", "The temperature at", "the mean basal heat flux is", "<details", "β"]
    places = [page.index(part) for part in parts]
    assert places == sorted(places)
    assert imread(workspace.out / "flux.png").std() > 0.1
    workspace.run("infer", table)
    assert not list(workspace.out.glob("*.png"))  # they showed the earlier result


def test_of_many_readings_the_page_lists_the_leading_and_the_terminal_the_worst(workspace, capsys):
    points = logs(3, np.linspace(500, 3000, 700), width=6000)
    temperatures = column(points[:, 2], 60, np.zeros(3))
    temperatures[-1] += 5
    rows = np.column_stack([points, temperatures])
    study = workspace.open(**flat([3, 3, 16]), noise=WHITE_NOISE, flux=UNIFORM_FLUX, maps=FEW_MAPS)
    result = study.infer(workspace.table("wells.csv", "x,y,depth,temperature", rows))
    print_summary(result.save(workspace.out), workspace.out)
    assert "R2100" in capsys.readouterr().out
    assert "the leading 2,000; misfit.csv" in (workspace.out / "report.html").read_text()


def test_without_opengl_the_results_are_still_written(workspace):
    workspace.study(**QUICK)
    # VTK aborts like this when it finds no OpenGL.
    workspace.write(
        "sitecustomize.py",
        "import os, sys\nif 'perthoed.report.scene' in sys.orig_argv: os.abort()",
    )
    finished = workspace.cli("select", plots=True, env={"PYTHONPATH": str(workspace.folder)})
    assert (finished.returncode, finished.stdout.count("apt install libosmesa6")) == (0, 1)
    assert {path.name for path in workspace.out.glob("[!.]*") if path.suffix != ".tif"} == {
        "basin.vtu",
        "boreholes.csv",
        "report.html",
        "result.json",
        "temperature_std.nc",
    }


def test_python_users_can_add_to_the_scene(workspace):
    workspace.run()
    code = """
import sys, perthoed, pyvista
plotter = perthoed.scene(sys.argv[1], off_screen=True)
plotter.add_mesh(pyvista.Sphere(radius=6, center=(368, 6675, 3)), color="lime", lighting=False)
assert (plotter.screenshot(return_img=True)[..., :3] == (0, 255, 0)).all(axis=2).sum() > 1000
"""
    finished = python("-c", code, workspace.out)
    assert finished.returncode == 0, finished.stderr


@pytest.mark.parametrize("mesher", ["grid", "gmsh"])
def test_a_section_fills_its_plane(workspace, mesher):
    mesh = workspace.stages(basin={"mesher": mesher}).mesh
    triangles, _ = section(mesh, 2 * mesh.points[:, 2], 0, 36e4)
    areas = np.abs(np.linalg.det(triangles[:, 1:, :2] - triangles[:, :1, :2])) / 2
    assert areas.sum() == pytest.approx(70_000 * 19_000)
    np.testing.assert_allclose(triangles[..., 2], 2 * triangles[..., 1], atol=1e-8)
