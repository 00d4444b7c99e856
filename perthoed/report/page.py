"""report.html: one file, with no link to anything outside it."""

import base64
import io
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.util import find_spec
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
from perthoed.report.charts.fit import conductivity_figure, coverage_figure, fit_figure
from perthoed.report.charts.plots import gain_figure, value_figure
from perthoed.report.charts.rehearsal import rehearsal_figure
from perthoed.report.charts.sections import sections_figure
from perthoed.report.explorer import explorer_data
from perthoed.report.fields import BASAL_FLUX, Fields, is_settled
from perthoed.report.packing import compressed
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

# Of the readings; misfit.csv has the rest.
MOST_ROWS = 2000
ALSO_FILES = {"flux": names.FLUX_PICTURE, "rehearsal": names.REHEARSAL_PICTURE}


def write_page(folder: Path, result: Assessment, mesh: Mesh, fields: Fields) -> None:
    """Write the report, and those of its pictures that are files too."""
    fixed = dict(_fixed_maps(result, fields))
    figures = {**fixed, **dict(_figures(result, mesh, fields))}
    images = {name: _png(figure) for name, figure in figures.items()}
    explorer, arrays = explorer_data(result, fields)
    for name in images.keys() & ALSO_FILES:
        (folder / ALSO_FILES[name]).write_bytes(images[name])
    points = tables.points(result)
    page = _template().render(
        result=result,
        inferred=isinstance(result, Inference),
        heading=wording.heading(result),
        answer=wording.answer(result),
        warnings=notes.warnings(result),
        notes=notes.routine(result),
        specialists=specialists.sentences(result),
        explorer=explorer,
        arrays=arrays,
        library=_library(),
        fixed=list(fixed),
        maps=tables.maps(result),
        settled=wording.settled_chances(result),
        cube=names.cube_of(result),
        quality=checks.of_quality(result),
        table=replace(points, rows=points.rows[:MOST_ROWS]),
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


def _library() -> dict[str, str]:
    """Return the scripts of BokehJS and their licence. Importing bokeh would take a second."""
    package = find_spec("bokeh")
    assert package is not None
    assert package.origin is not None
    folder = Path(package.origin).parent / "server" / "static" / "js"
    code = b"\n".join((folder / f"{name}.min.js").read_bytes() for name in ("bokeh", "bokeh-api"))
    licence = code[code.index(b"/*") : code.index(b"*/")].decode().lstrip("/*!")
    return {"code": compressed(code), "licence": licence}


def _fixed_maps(result: Assessment, fields: Fields) -> Iterator[tuple[str, Figure]]:
    """Yield the maps for print, and for a browser without scripts, each with its description."""
    by_file = {each.file: each for each in fields.maps}
    for summary in wording.main_maps(result) or result.maps[-1:]:
        shown = by_file[summary.file]
        yield f"Maps of the {shown.title}", field_figure(result, shown, fields.cube.grid)
        chances = {
            each.isotherm: shown.chances[each.isotherm]
            for each in summary.chances
            if not is_settled(each.low, each.high)
        }
        if chances:
            figure = chance_figure(result, replace(shown, chances=chances), fields.cube.grid)
            yield f"Maps of the chance that the {shown.title} reaches each isotherm", figure


def _figures(result: Assessment, mesh: Mesh, fields: Fields) -> Iterator[tuple[str, Figure]]:
    """Yield each of the other figures with its name."""
    yield "sections", sections_figure(result, mesh, fields.nodal["temperature"])
    if isinstance(result, Inference):
        yield "fit", fit_figure(result)
        (flux,) = (each for each in fields.maps if each.file == BASAL_FLUX.file)
        yield "flux", field_figure(result, flux, fields.cube.grid)
        if result.validation:
            yield "coverage", coverage_figure(result)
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
