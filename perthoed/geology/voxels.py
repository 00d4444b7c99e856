"""A basin from a block of lithology ids, such as GemPy's."""

from pathlib import Path

import numpy as np

from perthoed.arrays import FloatArray
from perthoed.errors import InputError, StudyError
from perthoed.geology.mesh import Mesh, grid_mesh
from perthoed.geology.soundness import finish_mesh
from perthoed.geology.tags import match_layers
from perthoed.readers.files import locate, read_text, reading
from perthoed.readers.xyz import read_columns
from perthoed.study.schema import StudyFile


def read_voxels(name: str, study: StudyFile, notes: list[str]) -> Mesh:
    """Return one hexahedron for each voxel that is not air."""
    path, basin = locate(name), study.basin
    with reading(path, "voxels"):
        ids, extent = _read(path, study)
    if not (np.abs(ids) < 2**53).all():
        raise InputError(
            f"{path}: some ids are NaN or infinite; give the air an id, and list it in basin.air"
        )
    if blurred := np.count_nonzero(np.abs(ids - np.rint(ids)) > 1e-6):
        notes.append(f"{path}: {blurred} ids that are not whole numbers were rounded")
    tags = np.rint(ids).astype(np.int64).transpose(2, 1, 0)
    rock = ~np.isin(tags, basin.air or ())
    if not rock.any():
        raise InputError(f"{path}: every voxel is air")
    layers = np.zeros(tags.shape, dtype=np.int64)
    layers[rock] = match_layers(path, tags[rock], {}, study.layers)
    x, y, z = (
        np.linspace(low, high, count + 1)
        for (low, high), count in zip(extent, ids.shape, strict=True)
    )
    mesh = grid_mesh(x, y, z[:, None, None] + np.zeros((len(y), len(x))), layers)
    if rock.all():
        return mesh
    return finish_mesh(path, mesh.points, mesh.cells[rock.ravel()], layers[rock])


def _read(path: Path, study: StudyFile) -> tuple[FloatArray, FloatArray]:
    """Return the ids, with the axes x, y and z all rising, and the block's extent."""
    basin = study.basin
    with path.open("rb") as file:
        magic = file.read(6)
    if magic == b"\x93NUMPY":
        ids = np.load(path, allow_pickle=False).astype(float)
    elif (
        len(
            (text := read_text(path).strip())
            .rsplit("\n", 1)[-1]
            .replace(",", " ")
            .replace(";", " ")
            .split()
        )
        > 1
    ):
        if given := [
            key for key in ("x", "y", "top", "bottom", "cells") if getattr(basin, key) is not None
        ]:
            raise StudyError(
                f"basin.{given[0]}: does not apply, as {path} gives each voxel's place"
            )
        return _from_centres(path, *read_columns(path, text, study.tables.decimal))
    else:
        ids = np.array(text.split(), dtype=float)
    if ids.ndim == 1 and basin.cells and np.prod(basin.cells) == ids.size:
        ids = ids.reshape(basin.cells)
    if ids.ndim != 3 or not ids.size or basin.cells not in (None, ids.shape):
        raise InputError(
            f"{path}: holds ids of shape {ids.shape}, which needs basin.cells to give the matching "
            f"number of voxels along x, y and z (it is {basin.cells and list(basin.cells)})"
        )
    if not (
        basin.x and basin.y and isinstance(basin.top, float) and isinstance(basin.bottom, float)
    ):
        raise InputError(
            f"{path}: needs basin.x, y, top and bottom, as numbers, for the block's extent"
        )
    if basin.bottom >= basin.top:
        raise StudyError("basin.bottom must lie below basin.top; z points up")
    return ids, np.array([basin.x, basin.y, (basin.bottom, basin.top)])


def _from_centres(
    path: Path, header: list[str], values: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Arrange rows of x, y, z and id, in any order, into a block."""
    if values.shape[1] != 4 or [title.lower().lstrip("# ")[:1] for title in header[:3]] not in (
        [],
        ["x", "y", "z"],
    ):
        raise InputError(
            f"{path}: a table of voxels has the four columns x, y, z and id, in that order"
        )
    axes, indices = zip(
        *(np.unique(axis, return_inverse=True) for axis in values.T[:3]), strict=True
    )
    shape = [len(axis) for axis in axes]
    even = min(shape) > 1 and all(
        np.allclose(np.diff(axis), axis[1] - axis[0], 1e-3) for axis in axes
    )
    if not even or np.prod(shape, dtype=float) != len(values):
        raise InputError(
            f"{path}: its {len(values)} centres do not fill an evenly spaced grid; is it truncated?"
        )
    ids = np.full(shape, np.nan)
    ids[indices] = values[:, 3]
    halves = [np.ptp(axis) / (len(axis) - 1) / 2 for axis in axes]
    return ids, np.array(
        [(axis[0] - half, axis[-1] + half) for axis, half in zip(axes, halves, strict=True)]
    )
