"""The basin's surfaces, from the ground to the bottom, and the grid of hexahedra between them."""

from dataclasses import dataclass

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.errors import StudyError
from perthoed.geology.horizon import Horizon, read_horizon
from perthoed.geology.mesh import Mesh, grid_mesh
from perthoed.readers.projection import is_in_metres, parse_crs
from perthoed.study.schema import StudyFile, SurfaceFile

DEFAULT_CELLS = (50, 50, 50)
ROUND_OFF = 1e-6  # of an interpolated elevation, in metres


@dataclass(frozen=True)
class Stack:
    """The ground, each layer's base but the last, and the bottom.

    Attributes:
        surfaces: In that order, by the study's key.
        footprint: The basin's range of x and of y, shape (2, 2).
        crs: The study's coordinate system.
    """

    surfaces: dict[str, float | Horizon]
    footprint: FloatArray
    crs: str | None

    def sample(self, positions: FloatArray, notes: list[str]) -> FloatArray:
        """Return the elevations, shape (surfaces, positions), none above the one before it.

        A base is clipped to the surface above it, as erosion would do, and to the bottom.
        """
        elevations = np.array(
            [
                surface.sample(positions, self.crs, notes)
                if isinstance(surface, Horizon)
                else np.full(len(positions), surface)
                for surface in self.surfaces.values()
            ]
        )
        top, bottom = elevations[0], elevations[-1]
        if not (top > bottom).all():
            x, y = positions[at := int(np.argmin(top > bottom))]
            raise StudyError(
                f"basin.bottom ({bottom[at]:g}) must lie below basin.top ({top[at]:g}), but does "
                f'not at x = {x:.7g}, y = {y:.7g}; z points up, so depths need positive = "down"'
            )
        all_flat = not any(isinstance(surface, Horizon) for surface in self.surfaces.values())
        for index, key in enumerate(list(self.surfaces)[1:-1]):
            above, base = elevations[index : index + 2]
            for fault, clipped in (
                ("rises above the surface over it", base > above + ROUND_OFF),
                ("sinks below the bottom", base < bottom - ROUND_OFF),
            ):
                if clipped.any() and all_flat:
                    raise StudyError(f"{key}: {fault}; z points up, and layers go top first")
                if clipped.any():
                    notes.append(f"{key}: {fault} in {clipped.mean():.1%} of the basin; clipped")
            base[:] = np.maximum(np.fmin(base, above), bottom)
        return elevations


def read_stack(study: StudyFile, notes: list[str]) -> Stack:
    """Read the surfaces, and find the basin's footprint."""
    basin = study.basin
    given = {"basin.top": basin.top}
    given |= {f"layers[{index}].base": layer.base for index, layer in enumerate(study.layers[:-1])}
    given |= {"basin.bottom": basin.bottom}
    surfaces: dict[str, float | Horizon] = {}
    for key, spec in given.items():
        assert spec is not None  # the schema has seen to that
        if isinstance(spec, SurfaceFile) and spec.gaps == "absent" and key.startswith("basin"):
            raise StudyError(f'{key}.gaps: "absent" is for the base of a layer')
        surfaces[key] = (
            read_horizon(spec, study.tables.decimal, notes)
            if isinstance(spec, SurfaceFile)
            else spec
        )
    horizons = [surface for surface in surfaces.values() if isinstance(surface, Horizon)]
    crs = basin.crs or _shared_crs(horizons)
    footprint = np.array([basin.x or (np.nan,) * 2, basin.y or (np.nan,) * 2])
    if np.isnan(footprint).any():
        extents = {h.path.name: h.extent(crs) for h in horizons if not h.may_be_absent}
        if not extents:
            raise StudyError(
                "basin.x, basin.y: both are needed when no surface file spans the basin"
            )
        stacked = np.array(list(extents.values()))
        overlap = np.column_stack([stacked[:, :, 0].max(axis=0), stacked[:, :, 1].min(axis=0)])
        footprint = np.where(np.isnan(footprint), overlap, footprint)
        if (footprint[:, 0] >= footprint[:, 1]).any():
            spans = "; ".join(
                f"{name} spans {box.round().tolist()}" for name, box in extents.items()
            )
            raise StudyError(
                f"the surfaces do not overlap; check their coordinate systems: {spans}"
            )
    return Stack(surfaces, footprint, crs)


def _shared_crs(horizons: list[Horizon]) -> str | None:
    """Return the surfaces' own coordinate system, if they agree on one in metres."""
    stated = [horizon for horizon in horizons if horizon.crs]
    systems = [parse_crs(str(horizon.crs), str(horizon.path)) for horizon in stated]
    for horizon, system in zip(stated, systems, strict=True):
        if not (system.equals(systems[0], ignore_axis_order=True) and is_in_metres(system)):
            raise StudyError(
                f"{horizon.path}: its coordinate system ({system.name}) is not in metres, or not "
                "that of the other surfaces; set basin.crs to the map projection to work in"
            )
    return stated[0].crs if stated else None


def stack_grid(stack: Stack, cells: tuple[int, int, int], notes: list[str]) -> Mesh:
    """Divide each column evenly between ground and bottom; a cell takes its centre's layer."""
    # Nodes and centres together form a grid of half the spacing, which is sampled once.
    x, y = (
        np.linspace(low, high, 2 * count + 1)
        for (low, high), count in zip(stack.footprint, cells, strict=False)
    )
    positions = np.stack(np.meshgrid(x, y), axis=-1)
    elevations = stack.sample(positions.reshape(-1, 2), notes).reshape(-1, len(y), len(x))
    # Interpolation leaves round-off on a flat surface, which would hide that the grid is a box.
    top, bottom = elevations[[0, -1], ::2, ::2].round(9)
    z = np.linspace(bottom, top, cells[2] + 1)
    centres = np.lib.stride_tricks.sliding_window_view(z, (2, 2, 2)).mean(axis=(3, 4, 5))
    layers = np.zeros(centres.shape, dtype=np.int64)
    for base in elevations[1:-1, 1::2, 1::2]:
        layers += centres < base
    return grid_mesh(x[::2], y[::2], z, layers)
