"""The temperature of the ground."""

from dataclasses import dataclass, replace

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.errors import InputError
from perthoed.geology.horizon import Horizon, stated_crs
from perthoed.geology.mesh import Mesh
from perthoed.readers.files import locate
from perthoed.readers.surfaces import read_surface
from perthoed.study.schema import StudyFile
from perthoed.study.values import SurfaceFile


@dataclass(frozen=True)
class Climate:
    """The ground's temperature at elevation 0, in °C, and its fall with elevation, in K per km."""

    at_datum: float | Horizon
    lapse_rate: float

    def on(self, mesh: Mesh, crs: str | None) -> tuple[FloatArray, tuple[str, ...]]:
        """Return the temperature at a mesh's `ground_nodes`, and a note if its map has gaps."""
        points = mesh.points[mesh.ground_nodes]
        fall = self.lapse_rate * points[:, 2] / 1000
        if isinstance(self.at_datum, Horizon):
            mapped, notes = self.at_datum.sample(points[:, :2], crs)
            return mapped - fall, notes
        return self.at_datum - fall, ()


def read_climate(study: StudyFile) -> Climate:
    stated = study.basin.surface_temperature
    if isinstance(stated, SurfaceFile):
        return Climate(_read_map(stated, study.tables.decimal), study.basin.lapse_rate)
    return Climate(stated, study.basin.lapse_rate)


def _read_map(stated: SurfaceFile, decimal: str | None) -> Horizon:
    path = locate(stated.file)
    surface = read_surface(path, decimal, stated.nodata, "temperature")
    if surface.metres or surface.is_depth:
        raise InputError(f"{path}: holds lengths, but basin.surface_temperature needs temperatures")
    factor, offset = surface.celsius or (1.0, 0.0)
    values = factor * surface.data.values + offset
    if np.nanmin(values) <= -273.15:
        raise InputError(f"{path}: holds the temperature {np.nanmin(values):g} °C")
    data = replace(surface.data, values=values)
    return Horizon(path, data, stated_crs(stated, path, surface), may_be_absent=False, notes=())
