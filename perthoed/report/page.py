"""report.html: one file, with no link to anything outside it."""

import base64
import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import tomli_w
from matplotlib.figure import Figure

from perthoed.geology.mesh import Mesh
from perthoed.report import advice, names, style, tables, wording
from perthoed.report.charts.maps import flux_figure, map_figure, uncertainty_figure
from perthoed.report.charts.plots import gain_figure, misfit_figure, value_figure
from perthoed.report.charts.sections import sections_figure
from perthoed.report.fields import Fields
from perthoed.report.sections import layer_bases
from perthoed.results.kinds import Assessment, Evaluation, Inference, Selection, study_keys
from perthoed.results.parts import Point


def write_page(folder: Path, result: Assessment, mesh: Mesh, fields: Fields) -> None:
    """Write the report, and after inference flux.png too."""
    figures = _figures(result, mesh, fields)
    images = {name: _png(figure) for name, figure in figures.items()}
    if isinstance(result, Inference):
        (folder / names.FLUX_PICTURE).write_bytes(images["flux"])
    page = _template().render(
        result=result,
        inferred=isinstance(result, Inference),
        heading=wording.heading(result),
        answer=wording.answer(result),
        quality=wording.quality(result),
        table=tables.points(result),
        estimates=tables.estimates(result),
        coefficients=tables.coefficients(result),
        advice=advice.sentences(result),
        value=advice.value_table(result),
        limits=advice.limits_table(result),
        alternatives=advice.alternatives_table(result),
        checks=wording.checks(result),
        assumption=wording.assumption(result),
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        layers=zip(style.layer_names(result), style.layer_colours(result), strict=True),
        view=_view(result, mesh),
        study=tomli_w.dumps(study_keys(result.study)),
    )
    (folder / names.REPORT).write_text(page, "utf-8")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("perthoed.report"),
        autoescape=True,  # keeps users' text from becoming markup
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,  # no type checker sees the names in a template
    )
    environment.filters["number"] = wording.number
    environment.filters["span"] = wording.span
    return environment.get_template("report.html")


def _figures(result: Assessment, mesh: Mesh, fields: Fields) -> dict[str, Figure]:
    figures = {
        "map": map_figure(result, mesh),
        "sections": sections_figure(result, mesh, fields.temperature),
        "uncertainty": uncertainty_figure(result, fields.flux),
    }
    if isinstance(result, Inference):
        figures["flux"] = flux_figure(result, fields.flux)
        figures["misfit"] = misfit_figure(result)
    if isinstance(result, Evaluation):
        figures["gain"] = gain_figure(result)
    if isinstance(result, Selection) and result.value_curve:
        figures["value"] = value_figure(result)
    return figures


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # names may be in any script
        figure.savefig(
            image, format="png", dpi=style.DOTS_PER_INCH, pil_kwargs={"compress_level": 3}
        )
    return image.getvalue()


def _view(result: Assessment, mesh: Mesh) -> dict[str, Any]:
    """Return what the 3D view draws. It holds numbers alone, and no text of the user's."""
    bases = layer_bases(mesh, len(result.study.layers))
    elevations = bases.round(3).astype(object)
    elevations[np.isnan(bases)] = None  # JSON has no NaN
    return {
        "extent": result.extent,
        "stretch": style.exaggeration(result),
        "bases": elevations.tolist(),
        "colours": style.layer_colours(result),
        "boreholes": _wells(style.main_points(result)),
        "existing": _wells(result.existing),
        "labels": [[*style.wellhead(point), text] for point, text in style.label_groups(result)],
    }


def _wells(points: Sequence[Point]) -> list[list[float]]:
    return [[point.x, point.y, point.z, point.depth] for point in points]
