"""Pack arrays and scripts small enough for a page. templates/unpack.js reads them."""

import base64
import math
import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from perthoed.numerics.arrays import FloatArray

# Stands for NaN. Values are clipped short of it, so that every difference fits 32 bits.
MISSING = -(2**29)


class Pack:
    """Arrays as whole numbers of some step, each less the one before it, which zlib shrinks."""

    def __init__(self) -> None:
        self._parts: list[np.ndarray] = []
        self._size = 0

    def add(self, values: ArrayLike, step: float) -> dict[str, float]:
        """Return where the page will find some values."""
        steps = np.clip(np.round(np.ravel(values) / np.float64(step)), MISSING + 1, -MISSING)
        whole = np.nan_to_num(steps, nan=MISSING).astype("<i4")
        self._parts.append(np.diff(whole, prepend=np.int32(0)))
        self._size += len(whole)
        return {"start": self._size - len(whole), "count": len(whole), "step": step}

    def add_map(self, band: FloatArray, step: float, stride: int) -> dict[str, float]:
        """Likewise for a map, of which the middle cell of each `stride` by `stride` is kept."""
        rows, cells = (
            np.minimum(np.arange(0, count, stride) + stride // 2, count - 1) for count in band.shape
        )
        return self.add(band[np.ix_(rows, cells)], step) | {"stride": stride, "width": len(cells)}

    def text(self) -> str:
        # Byte by byte, since the higher ones are nearly all alike.
        differences = np.concatenate(self._parts).astype("<i4")
        return compressed(differences.view(np.uint8).reshape(-1, 4).T.tobytes())


def stride_for(bands: Sequence[np.ndarray], most: float) -> int:
    """Return the stride that leaves about `most` values at the most."""
    return max(1, math.ceil(math.sqrt(sum(band.size for band in bands) / most)))


def compressed(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, 4)).decode()
