"""A basin from a block of lithology ids, such as GemPy's."""

from pathlib import Path

import numpy as np

from perthoed.errors import InputError, StudyError
from perthoed.geology.mesh import Mesh, grid_mesh
from perthoed.geology.soundness import finish_mesh
from perthoed.geology.tags import match_layers
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.readers import statements
from perthoed.readers.files import locate, reading
from perthoed.readers.statements import Stated
from perthoed.readers.tables import TableOptions
from perthoed.readers.voxels import Centres, lists_centres, read_centres, read_ids
from perthoed.study.schema import StudyFile
from perthoed.study.sections import Basin


def read_voxels(name: str, study: StudyFile) -> tuple[Mesh, str | None, tuple[str, ...]]:
    """Return one hexahedron for each voxel that is not air, their coordinate system, and notes."""
    path = locate(name)
    with reading(path, "voxels"):
        block = _read_block(path, study)
    ids = block.ids
    whole_ids, notes = _rounded(path, ids)
    tags = whole_ids.transpose(2, 1, 0)
    rock = ~np.isin(tags, study.basin.air or ())
    if not rock.any():
        raise InputError(f"{path}: every voxel is air")
    layers = np.zeros(tags.shape, dtype=np.int64)
    layers[rock] = match_layers(path, tags[rock], {}, study.layers)
    x, y, z = (
        np.linspace(low, high, count + 1)
        for (low, high), count in zip(block.extent, ids.shape, strict=True)
    )
    elevations = z[:, None, None] + np.zeros((len(y), len(x)))
    mesh = grid_mesh(x, y, elevations, layers)
    east, north = block.stated.to_map(mesh.points[:, 0], mesh.points[:, 1], study.basin.crs, path)
    points = np.column_stack([east, north, mesh.points[:, 2]])
    if not rock.all() or not np.allclose(points, mesh.points, rtol=0, atol=1e-3):
        mesh, more = finish_mesh(path, points, mesh.cells[rock.ravel()], layers[rock])
        notes += more
    return mesh, study.basin.crs or block.stated.crs, block.notes + notes


def _read_block(path: Path, study: StudyFile) -> Centres:
    basin = study.basin
    if not lists_centres(path):
        ids = _as_block(path, read_ids(path), basin.cells)
        # The study gives the extent, in its own system.
        stated = statements.combine(path, statements.beside(path), Stated(crs=basin.crs))
        return Centres(ids, _stated_extent(path, basin), Stated(crs=stated.crs), ())
    for key in ("x", "y", "top", "bottom", "cells"):
        if getattr(basin, key) is not None:
            raise StudyError(f"basin.{key}: does not apply, as {path} gives each voxel's place")
    options = TableOptions(decimal=study.tables.decimal, encoding=study.tables.encoding)
    return read_centres(path, options, basin.layer_array)


def _as_block(path: Path, ids: FloatArray, cells: tuple[int, int, int] | None) -> FloatArray:
    if ids.ndim == 1 and cells and np.prod(cells) == ids.size:
        ids = ids.reshape(cells)
    if ids.ndim != 3 or not ids.size or cells not in (None, ids.shape):
        stated = list(cells) if cells else None
        raise InputError(
            f"{path}: holds ids of shape {ids.shape}, which needs basin.cells to give the matching "
            f"number of voxels along x, y and z (it is {stated})"
        )
    return ids


def _stated_extent(path: Path, basin: Basin) -> FloatArray:
    top = basin.top
    bottom = basin.bottom
    if not (basin.x and basin.y and isinstance(top, float) and isinstance(bottom, float)):
        raise InputError(
            f"{path}: needs basin.x, y, top and bottom, as numbers, for the block's extent"
        )
    if bottom >= top:
        raise StudyError("basin.bottom must lie below basin.top; z points up")
    return np.array([basin.x, basin.y, (bottom, top)])


def _rounded(path: Path, ids: FloatArray) -> tuple[IntArray, tuple[str, ...]]:
    if not (np.abs(ids) < 2**53).all():
        raise InputError(
            f"{path}: some ids are NaN or infinite; give the air an id, and list it in basin.air"
        )
    whole = np.rint(ids)
    blurred = np.count_nonzero(np.abs(ids - whole) > 1e-6)
    notes = []
    if blurred:
        notes.append(f"{path}: {blurred} ids that are not whole numbers were rounded")
    return whole.astype(np.int64), tuple(notes)
