"""Where a layer's top lies, and points spread over such levels."""

import numpy as np

from perthoed.errors import StudyError
from perthoed.geology.geometry import Geometry
from perthoed.geology.horizon import cell_centres
from perthoed.geology.points import Points, place
from perthoed.geology.stack import ROUND_OFF
from perthoed.numerics.arrays import FloatArray
from perthoed.readers.tables import Table
from perthoed.study.schema import StudyFile

# Each level of [maps] gives this many targets along x and along y.
TARGETS_ACROSS = 8
USUAL_DEPTHS = (2000.0, 3000.0, 4000.0)


def depths_to_top(geometry: Geometry, layer: int, positions: FloatArray) -> FloatArray:
    """Return how far below the ground a layer begins at each x and y; NaN where it is absent."""
    ground = geometry.mesh.ground(positions)
    if geometry.stack is None:
        outline = geometry.mesh.outlines.get(layer)
        return ground - (outline.ground(positions) if outline else np.nan)
    # The surfaces are smooth, where a grid's cells would give steps.
    top, base = geometry.stack.sample(positions)[layer : layer + 2]
    return np.where(top > base + ROUND_OFF, np.maximum(ground - top, 0.0), np.nan)


def mapped_depths(study: StudyFile, thickness: FloatArray) -> tuple[float, ...]:
    """Return the depths of [maps]. If it names no level, some that suit a basin so thick."""
    if study.maps.depths or study.maps.layers or np.isnan(thickness).all():
        return study.maps.depths
    typical = np.nanmedian(thickness)
    within = tuple(depth for depth in USUAL_DEPTHS if depth <= typical)
    return within or (float(f"{typical / 2:.1g}"),)


def mapped_targets(study: StudyFile, geometry: Geometry) -> Points:
    """Return points spread evenly over the depths and the layers' tops that [maps] names."""
    mesh = geometry.mesh
    positions = cell_centres(mesh.extent[:2], [TARGETS_ACROSS] * 2)
    thickness = mesh.ground(positions) - mesh.floor(positions)
    levels = {
        (f"maps.depths: {depth:g} m", f"{depth:g} m"): np.full(len(positions), depth)
        for depth in mapped_depths(study, thickness)
    }
    for name in study.maps.layers:
        layer = [each.name for each in study.layers].index(name)
        levels[f"maps.layers: the top of {name}", name] = depths_to_top(geometry, layer, positions)

    names = []
    rows = []
    for (key, label), depths in levels.items():
        is_buried = (depths > ROUND_OFF) & (depths <= thickness)
        if not is_buried.any():
            raise StudyError(
                f"{key} is below the ground and within the basin at none of {len(positions)} "
                "places, so it gives no targets; leave it out, or list some in selection.targets"
            )
        rows.append(np.column_stack([positions, depths])[is_buried])
        names += [f"{label} {number + 1}" for number in range(len(rows[-1]))]
    columns = dict(zip(("x", "y", "depth"), np.vstack(rows).T, strict=True))
    numbers = np.zeros(len(names), dtype=np.int64)
    return place(Table(source="", rows=numbers, names=names, columns=columns), mesh)
