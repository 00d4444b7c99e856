"""report.html: one file, with no link to anything outside it."""

import base64
import io
import warnings
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import tomli_w
from matplotlib.figure import Figure

from perthoed.arrays import FloatArray
from perthoed.geology.mesh import Mesh
from perthoed.report import Record, charts, style, wording
from perthoed.report.sections import layer_bases


def write_page(folder: Path, record: Record, mesh: Mesh, temperature: FloatArray) -> None:
    """Write the report, and after inference flux.png too."""
    figures = {
        "map": charts.map_figure(record, mesh),
        "sections": charts.sections_figure(record, mesh, temperature),
        "uncertainty": charts.uncertainty_figure(record, mesh),
    }
    if record["command"] == "infer":
        figures |= {
            "flux": charts.flux_figure(record, mesh),
            "misfit": charts.misfit_figure(record),
        }
    else:
        figures["gain"] = charts.gain_figure(record)
    images = {name: _png(figure) for name, figure in figures.items()}
    if "flux" in images:
        (folder / "flux.png").write_bytes(images["flux"])
    # Escaping keeps users' text from becoming markup.
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("perthoed.report"), autoescape=True, trim_blocks=True
    )
    environment.filters["number"] = wording.number
    page = environment.get_template("report.html").render(
        record=record,
        answer=wording.answer(record),
        quality=wording.quality(record),
        table=wording.table(record),
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        layers=[
            (name, style.layer_colour(index))
            for index, name in enumerate(style.layer_names(record))
        ],
        view=_view(record, mesh),
        study=tomli_w.dumps(record["study"]),
    )
    (folder / "report.html").write_text(page, "utf-8")


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # names may be in any script
        figure.savefig(image, format="png", dpi=110, pil_kwargs={"compress_level": 3})
    return image.getvalue()


def _view(record: Record, mesh: Mesh) -> dict[str, Any]:
    """Return what the 3D view draws. It holds numbers alone, and no text of the user's."""
    bases = layer_bases(mesh, len(record["layer_cells"]))

    def wells(points: list[Record]) -> list[list[float]]:
        return [[point[key] for key in ("x", "y", "z", "depth")] for point in points]

    return {
        "extent": record["extent"],
        "stretch": style.exaggeration(record),
        "bases": np.where(np.isnan(bases), None, bases.round(3)).tolist(),  # type: ignore[call-overload]
        "colours": [style.layer_colour(index) for index in range(len(bases))],
        "boreholes": wells(style.main_points(record)),
        "existing": wells(record["existing"]),
        "labels": [
            [p["x"], p["y"], p["z"] + p["depth"], text] for p, text in style.label_groups(record)
        ],
    }
