"""Write a result's files."""

import csv
import json
import math
import subprocess
from pathlib import Path
from typing import Any

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.geology.mesh import VTK_ORDER, Mesh
from perthoed.processes import start_module
from perthoed.readers.projection import transform
from perthoed.report import Record
from perthoed.report.flux import flux_field

RENDER_SECONDS = 600
NO_PICTURE = (
    "boreholes.png was not drawn, as no OpenGL could be started; "
    "on Debian or Ubuntu: apt install libosmesa6"
)


def file_names(command: str, plots: bool, has_crs: bool) -> list[str]:
    """Return the names of the files that a command writes."""
    if command == "check":
        return ["check.png"] * plots
    names = ["result.json", "basin.vtu", *["boreholes.png", "report.html"] * plots]
    if command == "infer":
        return [*names, "flux.csv", "misfit.csv", *["flux.png"] * plots]
    return [*names, "boreholes.csv", *["boreholes.geojson"] * has_crs]


def outdated_by(command: str) -> list[str]:
    """Return the files that would show an earlier result if they stayed."""
    if command == "check":
        return []
    # A design's list of boreholes stays true after inference, and is kept.
    return list({name for kind in (command, "infer") for name in file_names(kind, True, True)})


def write_outputs(
    folder: Path, record: Record, mesh: Mesh, temperature: FloatArray | None, plots: bool
) -> None:
    """Write the data, and then the pictures."""
    if temperature is None:
        if plots:
            from perthoed.report.charts import check_figure

            check_figure(record, mesh).savefig(folder / "check.png", dpi=110)
        return
    _write_mesh(folder / "basin.vtu", mesh, temperature)
    if record["command"] == "infer":
        write_table(folder / "misfit.csv", record["readings"])
        x, y, mean, std = flux_field(record, mesh, "posterior")
        rows = np.column_stack([values[~np.isnan(std)] for values in (x, y, mean, std)]).tolist()
        write_table(
            folder / "flux.csv",
            [dict(zip(("x", "y", "flux", "std"), row, strict=True)) for row in rows],
        )
    else:
        # A cost of zero, read back by evaluate, would override the study's rates.
        columns = [key for key in record["boreholes"][0] if key != "cost" or record["cost"]]
        write_table(
            folder / "boreholes.csv",
            [{key: hole[key] for key in columns} for hole in record["boreholes"]],
        )
        if record["crs"]:
            _write_geojson(folder / "boreholes.geojson", record)
    if plots:
        write_record(folder, record)
        _draw(folder, record, mesh, temperature)


def write_record(folder: Path, record: Record, name: str = "result.json") -> None:
    (folder / name).write_text(
        json.dumps(_finite(record), indent=1, ensure_ascii=False) + "\n", "utf-8"
    )


def write_table(path: Path, rows: list[Record]) -> None:
    """Write CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(value: Any) -> Any:
        runs = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if runs else value

    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(rows[0])
        writer.writerows(map(inert, row.values()) for row in rows)


def _finite(value: Any) -> Any:
    """JSON has no infinity, so an open-ended bound is null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _write_mesh(path: Path, mesh: Mesh, temperature: FloatArray) -> None:
    import meshio

    corners = mesh.cells.shape[1]
    cells = [
        (
            "tetra" if corners == 4 else "hexahedron",
            mesh.cells[:, VTK_ORDER[corners]].astype(np.int32),
        )
    ]
    data = meshio.Mesh(
        mesh.points, cells, {"temperature": temperature}, {"layer": [mesh.layers.astype(np.int32)]}
    )
    meshio.vtu.write(path, data, compression=None)


def _write_geojson(path: Path, record: Record) -> None:
    x, y = np.array([(borehole["x"], borehole["y"]) for borehole in record["boreholes"]]).T
    degrees = np.column_stack(transform(record["crs"], "EPSG:4326", x, y)).tolist()
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": point},
            "properties": borehole,
        }
        for point, borehole in zip(degrees, record["boreholes"], strict=True)
    ]
    write_record(path.parent, {"type": "FeatureCollection", "features": features}, path.name)


def _draw(folder: Path, record: Record, mesh: Mesh, temperature: FloatArray) -> None:
    """Render in another process, since VTK may abort where there is no OpenGL."""
    with start_module("perthoed.report.scene", str(folder)) as renderer:
        try:
            from perthoed.report.page import write_page

            write_page(folder, record, mesh, temperature)
            complaints = renderer.communicate(timeout=RENDER_SECONDS)[1].decode(errors="replace")
        except subprocess.TimeoutExpired:
            complaints = ""
        finally:
            renderer.kill()
    if renderer.returncode:
        (folder / "boreholes.png").unlink(missing_ok=True)
        # A Python error is reported as what it is; a missing OpenGL ends in an abort.
        cause = complaints.strip().rsplit("\n", 1)[-1] if "Traceback" in complaints else ""
        record["notes"].append(
            f"boreholes.png was not drawn: {cause}" if cause and "GL" not in cause else NO_PICTURE
        )
