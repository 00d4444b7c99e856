"""The basin's surfaces, from the ground to the bottom, and the grid of hexahedra between them."""

from dataclasses import dataclass, replace

import numpy as np

from perthoed.errors import InputError, StudyError
from perthoed.geology.horizon import SAMPLES, Horizon, cell_centres, read_horizon, share_of_basin
from perthoed.geology.mesh import Mesh, grid_mesh
from perthoed.numerics.arrays import FloatArray
from perthoed.readers.projection import are_same, is_in_metres, parse_crs
from perthoed.study.schema import StudyFile
from perthoed.study.sections import Basin
from perthoed.study.values import SurfaceFile

DEFAULT_CELLS = (50, 50, 50)
ROUND_OFF = 1e-6  # of an interpolated elevation, in metres
# No basin is this many times as thick as it is wide.
SLENDEREST = 100


@dataclass(frozen=True)
class Stack:
    """The ground, each layer's base but the last, and the bottom.

    Attributes:
        surfaces: In that order, by the study's key.
        footprint: The basin's range of x and of y, shape (2, 2).
        crs: The study's coordinate system.
        notes: What was assumed, filled or clipped.
    """

    surfaces: dict[str, float | Horizon]
    footprint: FloatArray
    crs: str | None
    notes: tuple[str, ...]

    def sample(self, positions: FloatArray) -> FloatArray:
        """Return the elevations, shape (surfaces, positions).

        A base is clipped to the surface above it, as erosion would do, and to the bottom.
        """
        return self._clipped(positions)[0]

    def survey(self) -> tuple[str, ...]:
        """Return what is filled or clipped, measured more finely than a mesh would."""
        horizons = [each for each in self.surfaces.values() if isinstance(each, Horizon)]
        gaps = [note for each in horizons for note in each.coverage_notes(self.footprint, self.crs)]
        elevations, crossings = self._clipped(cell_centres(self.footprint, [SAMPLES] * 2))
        thickness = float(np.mean(elevations[0] - elevations[-1]))
        if thickness > SLENDEREST * np.ptp(self.footprint, axis=1).max():
            _refuse_degrees(horizons)
        return (*gaps, *crossings)

    def _clipped(self, positions: FloatArray) -> tuple[FloatArray, list[str]]:
        elevations = np.empty((len(self.surfaces), len(positions)))
        for index, surface in enumerate(self.surfaces.values()):
            if not isinstance(surface, Horizon):
                elevations[index] = surface
                continue
            elevations[index] = surface.sample(positions, self.crs)
            if surface.hangs_from_ground:
                elevations[index] += elevations[0]
        bottom = elevations[-1]
        _check_thickness(positions, elevations[0], bottom)
        notes: list[str] = []
        for index, key in enumerate(list(self.surfaces)[1:-1], start=1):
            above = elevations[index - 1]
            base = elevations[index]
            notes += self._crossings(key, base, above, bottom)
            # Where a layer is absent its base is NaN, for which fmin takes the surface above.
            elevations[index] = np.maximum(np.fmin(base, above), bottom)
        return elevations, notes

    def _crossings(
        self, key: str, base: FloatArray, above: FloatArray, bottom: FloatArray
    ) -> tuple[str, ...]:
        """Return notes on where a base needs clipping. Among flat surfaces that is a mistake."""
        all_flat = not any(isinstance(surface, Horizon) for surface in self.surfaces.values())
        faults = {
            "rises above the surface over it": base > above + ROUND_OFF,
            "sinks below the bottom": base < bottom - ROUND_OFF,
        }
        notes = []
        for fault, clipped in faults.items():
            if not clipped.any():
                continue
            if all_flat:
                raise StudyError(f"{key}: {fault}; z points up, and layers go top first")
            notes.append(f"{key}: {fault} in {share_of_basin(clipped)}; clipped")
        return tuple(notes)


def _check_thickness(positions: FloatArray, top: FloatArray, bottom: FloatArray) -> None:
    in_order = top > bottom
    if not in_order.all():
        first = int(np.argmin(in_order))
        x, y = positions[first]
        raise StudyError(
            f"basin.bottom ({bottom[first]:g}) must lie below basin.top ({top[first]:g}), but does "
            f'not at x = {x:.7g}, y = {y:.7g}; z points up, so depths need positive = "down"'
        )


def read_stack(study: StudyFile) -> Stack:
    """Read the surfaces, and find the basin's footprint."""
    surfaces = _read_surfaces(study)
    horizons = [surface for surface in surfaces.values() if isinstance(surface, Horizon)]
    crs = study.basin.crs or _shared_crs(horizons)
    notes = tuple(note for horizon in horizons for note in horizon.notes)
    if study.basin.crs:
        _refuse_degrees(horizons)
    stack = Stack(surfaces, _footprint(study.basin, horizons, crs), crs, notes)
    return replace(stack, notes=tuple(dict.fromkeys(notes + stack.survey())))


def _refuse_degrees(horizons: list[Horizon]) -> None:
    """Refuse a surface of no stated system whose x and y look like longitude and latitude."""
    for horizon in horizons:
        if not horizon.crs and (np.abs(horizon.data.outline()) <= (360, 90)).all():
            raise InputError(
                f"{horizon.path}: its x and y look like degrees, but it names no coordinate "
                'system; give the surface its own, as in { file = "...", crs = "EPSG:4326" }'
            )


def _read_surfaces(study: StudyFile) -> dict[str, float | Horizon]:
    given = {"basin.top": study.basin.top}
    for index, layer in enumerate(study.layers[:-1]):
        given[f"layers[{index}].base"] = layer.base
    given["basin.bottom"] = study.basin.bottom
    surfaces: dict[str, float | Horizon] = {}
    for key, stated in given.items():
        assert stated is not None  # the schema has seen to that
        if not isinstance(stated, SurfaceFile):
            surfaces[key] = stated
        elif stated.gaps == "absent" and key.startswith("basin"):
            raise StudyError(f'{key}.gaps: "absent" is for the base of a layer')
        else:
            surfaces[key] = read_horizon(stated, study.tables)
    if isinstance(top := surfaces["basin.top"], Horizon) and top.hangs_from_ground:
        raise StudyError(f"basin.top: {top.path} holds depths below the ground, not its elevation")
    return surfaces


def _footprint(basin: Basin, horizons: list[Horizon], crs: str | None) -> FloatArray:
    """Return the ranges of x and y: as the study gives them, or else where the surfaces overlap."""
    if basin.x and basin.y:
        return np.array([basin.x, basin.y])
    extents = {
        horizon.path.name: horizon.extent(crs) for horizon in horizons if not horizon.may_be_absent
    }
    if not extents:
        raise StudyError("basin.x, basin.y: both are needed when no surface file spans the basin")
    stacked = np.array(list(extents.values()))
    overlap = np.column_stack([stacked[:, :, 0].max(axis=0), stacked[:, :, 1].min(axis=0)])
    footprint = np.array([basin.x or overlap[0], basin.y or overlap[1]])
    if (footprint[:, 0] >= footprint[:, 1]).any():
        spans = "; ".join(f"{name} spans {box.round().tolist()}" for name, box in extents.items())
        raise StudyError(f"the surfaces do not overlap; check their coordinate systems: {spans}")
    return footprint


def _shared_crs(horizons: list[Horizon]) -> str | None:
    """Return the surfaces' own coordinate system, if they agree on one in metres."""
    stated = [horizon for horizon in horizons if horizon.crs]
    systems = [parse_crs(str(horizon.crs), str(horizon.path)) for horizon in stated]
    for horizon, system in zip(stated, systems, strict=True):
        if not (is_in_metres(system) and are_same(str(horizon.crs), str(stated[0].crs), "")):
            raise StudyError(
                f"{horizon.path}: its coordinate system ({system.name}) is not in metres, or not "
                "that of the other surfaces; set basin.crs to the map projection to work in"
            )
    return stated[0].crs if stated else None


def stack_grid(stack: Stack, cells: tuple[int, int, int]) -> Mesh:
    """Divide each column evenly between ground and bottom; a cell takes its centre's layer."""
    # Nodes and centres together form a grid of half the spacing, which is sampled once.
    x, y = (
        np.linspace(low, high, 2 * count + 1)
        for (low, high), count in zip(stack.footprint, cells, strict=False)
    )
    positions = np.stack(np.meshgrid(x, y), axis=-1)
    elevations = stack.sample(positions.reshape(-1, 2)).reshape(-1, len(y), len(x))
    # Interpolation leaves round-off on a flat surface, which would hide that the grid is a box.
    top, bottom = elevations[[0, -1], ::2, ::2].round(9)
    z = np.linspace(bottom, top, cells[2] + 1)
    centres = np.lib.stride_tricks.sliding_window_view(z, (2, 2, 2)).mean(axis=(3, 4, 5))
    layers = np.zeros(centres.shape, dtype=np.int64)
    for base in elevations[1:-1, 1::2, 1::2]:
        layers += centres < base
    return grid_mesh(x[::2], y[::2], z, layers)
