"""The temperature of the ground."""

from dataclasses import dataclass, replace

import numpy as np

from perthoed.errors import InputError
from perthoed.geology.horizon import Horizon, read_map
from perthoed.geology.mesh import Mesh
from perthoed.numerics.arrays import FloatArray
from perthoed.readers.units import CELSIUS
from perthoed.study.schema import StudyFile
from perthoed.study.sections import Tables
from perthoed.study.values import SurfaceFile


@dataclass(frozen=True)
class GroundTemperature:
    """The ground's temperature at elevation 0, in °C, and its fall with elevation, in K per km."""

    at_datum: float | Horizon
    lapse_rate: float

    def on(self, mesh: Mesh, crs: str | None) -> FloatArray:
        """Return the temperature at a mesh's `ground_nodes`."""
        points = mesh.points[mesh.ground_nodes]
        fall = self.lapse_rate * points[:, 2] / 1000
        if isinstance(self.at_datum, Horizon):
            return self.at_datum.sample(points[:, :2], crs) - fall
        return self.at_datum - fall

    def notes(self, footprint: FloatArray, crs: str | None) -> tuple[str, ...]:
        """Return what was assumed of the map, if there is one, and a note on its gaps."""
        if not isinstance(self.at_datum, Horizon):
            return ()
        return self.at_datum.notes + self.at_datum.coverage_notes(footprint, crs)


def read_ground_temperature(study: StudyFile) -> GroundTemperature:
    stated = study.basin.surface_temperature
    if isinstance(stated, SurfaceFile):
        return GroundTemperature(_read_map(stated, study.tables), study.basin.lapse_rate)
    return GroundTemperature(stated, study.basin.lapse_rate)


def _read_map(keys: SurfaceFile, tables: Tables) -> Horizon:
    path, surface = read_map(keys, tables, "temperature")
    (stated,) = surface.said
    if stated.vertical and not stated.temperature and stated.down is None:
        raise InputError(f"{path}: holds lengths, but basin.surface_temperature needs temperatures")
    unit = stated.temperature or CELSIUS
    values = unit.factor * surface.data.values + unit.offset
    if np.nanmin(values) <= -273.15:
        raise InputError(f"{path}: holds the temperature {np.nanmin(values):g} °C")
    data = replace(surface.data, values=values)
    return Horizon(path, data, stated, may_be_absent=False, notes=surface.notes)
