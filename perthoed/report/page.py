"""report.html: one file, with no link to anything outside it."""

import base64
import io
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import tomli_w
from matplotlib.figure import Figure

from perthoed.geology.mesh import Mesh
from perthoed.report import (
    checks,
    formats,
    names,
    notes,
    specialists,
    style,
    tables,
    wording,
    worth,
)
from perthoed.report.charts.fields import chance_figure, field_figure
from perthoed.report.charts.fit import conductivity_figure, fit_figure, misfit_map_figure
from perthoed.report.charts.maps import map_figure
from perthoed.report.charts.plots import gain_figure, value_figure
from perthoed.report.charts.rehearsal import rehearsal_figure
from perthoed.report.charts.sections import sections_figure
from perthoed.report.fields import BASAL_FLUX, Fields
from perthoed.report.sections import layer_bases
from perthoed.results.kinds import (
    Assessment,
    Evaluation,
    Inference,
    RehearsedEvaluation,
    Selection,
    study_keys,
)
from perthoed.results.parts import Point

ALSO_FILES = {BASAL_FLUX.file: names.FLUX_PICTURE, "rehearsal": names.REHEARSAL_PICTURE}


def write_page(folder: Path, result: Assessment, mesh: Mesh, fields: Fields) -> None:
    """Write the report, and those of its pictures that are files too."""
    images = {name: _png(figure) for name, figure in _figures(result, mesh, fields)}
    for name in images.keys() & ALSO_FILES:
        (folder / ALSO_FILES[name]).write_bytes(images[name])
    page = _template().render(
        result=result,
        inferred=isinstance(result, Inference),
        heading=wording.heading(result),
        answer=wording.answer(result),
        warnings=notes.warnings(result),
        notes=notes.routine(result),
        specialists=specialists.sentences(result),
        maps=tables.maps(result),
        quality=checks.of_quality(result),
        table=tables.points(result),
        estimates=tables.estimates(result),
        coefficients=tables.coefficients(result),
        advice=worth.sentences(result),
        value=worth.value_table(result),
        limits=worth.limits_table(result),
        alternatives=worth.alternatives_table(result),
        checks=checks.of_fit(result),
        causes=checks.of_error(result),
        known=wording.taken_as_known(result),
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
    environment.filters["number"] = formats.number
    environment.filters["span"] = formats.span
    return environment.get_template("report.html")


def _figures(result: Assessment, mesh: Mesh, fields: Fields) -> Iterator[tuple[str, Figure]]:
    """Yield each figure with its name. Those of a map are named after its file."""
    yield "map", map_figure(result, mesh)
    yield "sections", sections_figure(result, mesh, fields.nodal["temperature"])
    for shown in fields.maps:
        yield shown.file, field_figure(result, shown)
        if shown.chances:
            yield f"chance {shown.file}", chance_figure(result, shown)
    if isinstance(result, Inference):
        yield "fit", fit_figure(result)
        yield "misfits", misfit_map_figure(result)
        if not result.study.takes_conductivities_as_known:
            yield "conductivity", conductivity_figure(result)
    if isinstance(result, Evaluation):
        yield "gain", gain_figure(result)
    if isinstance(result, RehearsedEvaluation):
        yield "rehearsal", rehearsal_figure(result)
    if isinstance(result, Selection) and result.value_curve:
        yield "value", value_figure(result)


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
