"""Blocks of lithology ids: a NumPy array, a list of ids, or a table of the voxels' centres."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray
from perthoed.readers import headers
from perthoed.readers.columns import sheet_of_numbers
from perthoed.readers.files import read_text
from perthoed.readers.formats import head_of, refuse_foreign
from perthoed.readers.headers import Heading
from perthoed.readers.rows import Row
from perthoed.readers.statements import Stated
from perthoed.readers.tables.choice import Chooser
from perthoed.readers.tables.frame import Frame
from perthoed.readers.tables.options import TableOptions
from perthoed.readers.tables.sheet import columns_titled
from perthoed.readers.tables.values import map_groups
from perthoed.readers.units import words

_ID_WORDS = {"id", "lith", "lithology", "litho", "rock", "rocktype", "formation", "code", "unit"}
_ID_WORDS |= {"facies", "material", "layer", "domain", "tag"}


@dataclass(frozen=True)
class Centres:
    """A block that was given by its voxels' centres.

    Attributes:
        ids: With the axes x, y and z all rising.
        extent: Shape (3, 2): x and y as the file has them, and z in metres, upwards.
        stated: Of x and y.
        notes: Which columns were taken.
    """

    ids: FloatArray
    extent: FloatArray
    stated: Stated
    notes: tuple[str, ...]


def lists_centres(path: Path) -> bool:
    """Return whether a file is a table of x, y, z and id, and so gives each voxel's place."""
    if _is_numpy(path):
        return False
    refuse_foreign(path, "voxels")
    last_line = read_text(path).strip().rsplit("\n", 1)[-1]
    return len(last_line.replace(",", " ").replace(";", " ").split()) > 1


def read_ids(path: Path) -> FloatArray:
    """Return the ids of a file that holds nothing else. Those of a text file have one axis."""
    if _is_numpy(path):
        return np.load(path, allow_pickle=False).astype(float)
    return np.array(read_text(path).split(), dtype=float)


def read_centres(path: Path, options: TableOptions, id_column: str | None) -> Centres:
    """Arrange rows of x, y, z and id, in any order, into a block."""
    sheet = sheet_of_numbers(path, read_text(path), options, "voxels")
    if not sheet.header.cells:
        if len(sheet.rows[0].cells) != 4:
            raise InputError(
                f"{path}: with no header, voxels have the columns x, y, z and id alone"
            )
        sheet = replace(sheet, header=Row(0, ["x", "y", "z", "id"]))
    chooser = Chooser(sheet, options)
    level = chooser.require("z", also=("elevation", "depth"))
    chosen = {name: (at := chooser.require(name), chooser.recognised[at]) for name in chooser.pair}
    chosen["z"] = level, chooser.recognised[level]
    chosen["id"] = _id_column(chooser, id_column, [at for at, _ in chosen.values()]), Heading("id")
    frame = Frame(chooser, path, chosen)

    groups = [*map_groups(frame), *frame.groups("z", Stated())]
    if len({stated for _, stated in groups}) > 2 or groups[0][1] == groups[1][1] != groups[-1][1]:
        raise InputError(f"{path}: its rows differ in their units or their coordinate system")
    of_map, upright = groups[0][1], groups[-1][1]
    if chooser.pair[0] == "longitude":
        of_map = of_map.in_degrees(path)
    x, y, z, ids = frame.numbers.values()
    scale = upright.metres(path) * _direction(path, chosen["z"][1], upright, z)
    block, extent = _arranged(path, np.array([x, y, scale * z]), ids)
    details = dict.fromkeys(chooser.pair, of_map.describe_map()) | {"id": ""}
    details["z"] = (
        f"{upright.vertical.name if upright.vertical else 'm'}, {'up' if scale > 0 else 'down'}"
    )
    return Centres(block, extent, of_map, (*chooser.body.notes, frame.describe(details)))


def _id_column(chooser: Chooser, name: str | None, taken: list[int]) -> int:
    header = chooser.sheet.header
    others = [at for at, cell in enumerate(header.cells) if at not in taken and cell != ""]
    if name:
        found = columns_titled(name, header)
    elif len(others) == 1:
        found = others
    else:
        found = [at for at in others if _ID_WORDS.intersection(words(chooser.title(at)))]
        # A block's own number differs in every row.
        found = [at for at in found if len(set(chooser.cells(at))) < len(chooser.body.rows)]
    if len(found) != 1:
        raise InputError(
            f"{chooser.place}: it is not clear which column holds the rocks' ids; set "
            f"basin.layer_array to one of {[*map(chooser.title, others)]}"
        )
    return found[0]


def _direction(path: Path, heading: headers.Heading, stated: Stated, values: FloatArray) -> int:
    if stated.below in ("ground", "kb"):
        raise InputError(f"{path}: its depths count from the ground; voxels need elevations")
    is_depth = heading.quantity == "depth" or stated.speaks_of_depth
    if stated.down is None and is_depth and np.nanmedian(values) < 0:
        raise InputError(f"{path}: its depths are negative; if they are elevations, call them z")
    return -1 if (is_depth if stated.down is None else stated.down) else 1


def _arranged(
    path: Path, coordinates: FloatArray, ids: FloatArray
) -> tuple[FloatArray, FloatArray]:
    axes = [np.unique(coordinate) for coordinate in coordinates]
    shape = [len(axis) for axis in axes]
    if not all(map(_is_evenly_spaced, axes)) or np.prod(shape, dtype=float) != len(ids):
        raise InputError(
            f"{path}: its {len(ids)} centres do not fill an evenly spaced grid; export the whole "
            "block, with its air and without sub-blocks"
        )
    block = np.full(shape, np.nan)
    block[tuple(map(np.searchsorted, axes, coordinates))] = ids
    return block, np.array([_outer_edges(axis) for axis in axes])


def _is_numpy(path: Path) -> bool:
    return head_of(path).startswith(b"\x93NUMPY")


def _is_evenly_spaced(centres: FloatArray) -> bool:
    return len(centres) > 1 and np.allclose(np.diff(centres), centres[1] - centres[0], rtol=1e-3)


def _outer_edges(centres: FloatArray) -> tuple[float, float]:
    half_step = np.ptp(centres) / (len(centres) - 1) / 2
    return centres[0] - half_step, centres[-1] + half_step
