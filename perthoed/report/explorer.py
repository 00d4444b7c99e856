"""What the report's map shows, as plain values for its scripts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from perthoed.geology.points import Points
from perthoed.numerics.arrays import FloatArray
from perthoed.report import style
from perthoed.report.fields import Cube, Fields, Map, error_unit, is_settled, temperature_map
from perthoed.report.formats import capitalised
from perthoed.report.packing import Pack, stride_for
from perthoed.results.kinds import Assessment, Evaluation, Inference, Selection
from perthoed.results.parts import Point

# The page holds up to so many values of the GeoTIFFs, and as many of the cube. Each takes a byte.
MOST_VALUES = 2.5e6
# What it keeps of a value, by unit.
STEPS = {"°C": 0.01, "K": 0.001, "m": 0.1, "mW/m²": 0.01, "%": 0.1}
BAND_TITLES = {
    "mean": "Expected",
    "q50": "Median",
    "std": "Standard deviation",
    "q10": "Low (10 %)",
    "q90": "High (90 %)",
    "std_after": "Std after drilling",
    "std_before": "Std before drilling",
}
COLOURS = 64


def explorer_data(result: Assessment, fields: Fields) -> tuple[dict[str, Any], str]:
    """Return the description of the maps and the wells, and the packed arrays that it points to."""
    pack = Pack()
    cube = fields.cube
    stride = stride_for([*cube.bands.values(), *cube.chances.values(), cube.bases], MOST_VALUES)
    of_files = [band for each in fields.maps for band in (each.bands | each.chances).values()]
    own_stride = stride_for(of_files, MOST_VALUES)
    names = style.layer_names(result)
    colours = style.layer_colours(result)
    data = {
        "isDesign": isinstance(result, Evaluation),
        "bounds": cube.grid.bounds.tolist(),
        "shape": cube.grid.shape,
        "isThinned": own_stride > 1,
        "sheets": [
            _sheet(pack, shown, own_stride if is_file else stride) | {"isFile": is_file}
            for shown, is_file in _all_maps(fields)
        ],
        "layers": [
            {"name": names[layer], "colour": colours[layer], "base": pack.add_map(base, 1, stride)}
            for layer, base in zip(cube.order.tolist(), cube.bases, strict=True)
        ],
        "palettes": {
            scale: [to_hex(colour) for colour in colormaps[scale](np.linspace(0, 1, COLOURS))]
            for scale in (*style.SCALES.values(), style.ERROR_SCALE)
        },
        "wells": _wells(pack, result, fields.measured),
        "boreholes": _marks(result.boreholes if isinstance(result, Evaluation) else ()),
        "labels": [
            {"x": point.x, "y": point.y, "text": text}
            for point, text in (
                style.label_groups(result) if isinstance(result, Evaluation) else ()
            )
        ],
        "alternatives": _marks(result.alternatives if isinstance(result, Selection) else ()),
        "targets": _marks(result.targets),
        "excluded": result.excluded,
        "included": result.included,
    }
    return data, pack.text()


def _all_maps(fields: Fields) -> Iterator[tuple[Map, bool]]:
    """Yield the cube's planes and the other maps, and whether each is a GeoTIFF."""
    files = {each.level: each for each in fields.maps if isinstance(each.level, float)}
    for index, depth in enumerate(fields.cube.depths.tolist()):
        plane = _plane(fields.cube, index)
        if depth in files:
            yield replace(files[depth], bands=plane.bands | files[depth].bands), True
        elif not np.isnan(plane.bands["mean"]).all():
            yield plane, False
    yield from ((each, True) for each in fields.maps if each.level not in files)


def _plane(cube: Cube, index: int) -> Map:
    return replace(
        temperature_map(float(cube.depths[index])),
        bands={name: band[index] for name, band in cube.bands.items()},
        chances={isotherm: chances[index] for isotherm, chances in cube.chances.items()},
    )


def _sheet(pack: Pack, shown: Map, stride: int) -> dict[str, Any]:
    def band(title: str, values: FloatArray, unit: str, scale: str) -> dict[str, Any]:
        packed = pack.add_map(values, STEPS[unit], stride)
        return {"title": title, "unit": unit, "scale": scale, "values": packed}

    bands = {}
    for name, title in BAND_TITLES.items():
        if name not in shown.bands:
            continue
        is_error = name.startswith("std")
        unit = "°C" if shown.level is not None else shown.unit
        scale = style.ERROR_SCALE if is_error else style.SCALES[unit]
        bands[name] = band(title, shown.bands[name], error_unit(unit) if is_error else unit, scale)
    return {
        "title": capitalised(shown.title),
        "level": shown.level,
        "bands": bands,
        "chances": [
            band(f"Chance of {isotherm:g} °C", 100 * chances, "%", style.SCALES["%"])
            | {"isSettled": is_settled(np.nanmin(chances), np.nanmax(chances))}
            for isotherm, chances in shown.chances.items()
        ],
    }


def _wells(pack: Pack, result: Assessment, measured: Points) -> dict[str, Any]:
    """Return each well's head and name, and all readings, well by well from the top down."""
    labels = measured.sites()
    order = np.lexsort((measured.depths, labels))
    _, starts = np.unique(labels[order], return_index=True)
    listed: Sequence[Point] = result.existing
    raw = np.where(np.isnan(measured.raw), measured.temperatures, measured.raw)
    columns = {"depth": measured.depths, "raw": raw, "corrected": measured.temperatures}
    if isinstance(result, Inference) and result.inferred:
        listed = result.inferred.readings
        columns["model"] = np.array([each.predicted for each in result.inferred.readings])
        if result.validation:
            columns["without"] = measured.temperatures - result.validation.errors
    kinds, of_kind = np.unique(measured.kinds, return_inverse=True)
    readings = {name: pack.add(column[order], 0.001) for name, column in columns.items()}
    return {
        "names": [listed[index].name for index in order[starts]],
        "heads": measured.heads[order[starts]].round(1).tolist(),
        "starts": [*starts.tolist(), len(order)],
        "kinds": kinds.tolist(),
        "readings": readings
        | {"kind": pack.add(of_kind[order], 1), "isFlow": pack.add(measured.is_flow[order], 1)},
    }


def _marks(points: Sequence[Point]) -> list[dict[str, Any]]:
    return [
        {"name": each.name, "x": each.x, "y": each.y, "depth": round(each.depth, 1)}
        | ({"replaces": each.replaces} if hasattr(each, "replaces") else {})
        for each in points
    ]
