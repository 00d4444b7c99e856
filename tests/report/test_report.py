"""Pictures, the HTML report and the files for other programs."""

import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.image import imread

from perthoed.report.sections import section
from tests.support.files import read_csv
from tests.support.processes import python
from tests.support.studies import FEW_MAPS, small_study

HOSTILE = "<script>document.title='run'</script>$\\x$[/bold]"

# Turns the 3D view with a drag, and writes what it saw into the page.
PROBE = """<script>
const view = document.getElementById("view"), blank = view.cloneNode().toDataURL();
const before = view.toDataURL();
view.dispatchEvent(new PointerEvent("pointerdown", {clientX: 0, clientY: 0}));
window.dispatchEvent(new PointerEvent("pointermove", {clientX: 80, clientY: 20}));
window.onload = () => { document.body.dataset.seen = JSON.stringify([
  before !== blank, before !== view.toDataURL(),
  [...document.images].filter((image) => image.naturalWidth > 500).length, document.scripts.length,
]); };
</script>"""


def test_select_writes_pictures_and_keeps_text_as_text(workspace):
    sites = [(f"={n}+1", 34e4 + 9e3 * n, 6.645e6 + 7e3 * (n * n % 9)) for n in range(7)]
    workspace.table("sites.csv", "name,x,y", sites)
    layers = small_study()["layers"]
    layers[0]["name"] = HOSTILE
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
    if not (browser := shutil.which("chromium")):
        pytest.skip("Chromium is not installed, so the page was not opened")
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    flags += [
        f"--user-data-dir={workspace.folder / 'browser'}",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    probed = workspace.write("probed.html", page.replace("</body>", f"{PROBE}</body>"))
    shown = subprocess.run(
        [browser, *flags, "--dump-dom", probed.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    assert 'data-seen="[true,true,10,2]"' in shown
    assert "<title>Where to drill" in shown
    assert "&lt;script&gt;document.title" in shown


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


def test_without_opengl_the_results_are_still_written(workspace):
    workspace.study(maps=FEW_MAPS)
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
