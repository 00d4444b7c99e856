"""Array types, checks on users' arrays, and the rule that breaks ties."""

import hashlib

import numpy as np
from numpy.typing import ArrayLike, NDArray

from perthoed.errors import InputError

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

# Values this close, relatively, count as equal and the lower index wins. Symmetric basins have
# exact ties, which round-off would otherwise break differently on each number of ranks.
TIE = 1e-6


def first_largest(values: FloatArray) -> int:
    """Return the lowest index whose value ties with the largest. NaN loses to any number."""
    values = np.fmax(values, -np.inf)
    largest = values.max()
    floor = largest - TIE * abs(largest) if np.isfinite(largest) else largest
    return int(np.argmax(values >= floor))


def root_mean_square(values: FloatArray) -> float:
    """Return the root mean square of some values, or 0 if there are none."""
    return float(np.sqrt(np.sum(values**2) / max(values.size, 1)))


def stable_direction(values: FloatArray, vectors: FloatArray, index: int) -> FloatArray:
    """Return eigenvector `index`, in a form that round-off cannot rotate or flip.

    A repeated eigenvalue leaves its eigenvector open, so a fixed vector is projected onto the
    whole eigenspace.
    """
    gap = 100 * TIE * abs(values[index]) + 1e-14 * np.abs(values).max()
    space = vectors[:, np.abs(values - values[index]) <= gap]
    fixed = np.cos(np.arange(1.0, len(vectors) + 1))
    return space @ (space.T @ fixed)


def check_shape(name: str, shape: tuple[int, ...], wanted: tuple[int | None, ...]) -> None:
    """Refuse a shape other than the wanted one, in which None matches any length."""
    if len(shape) != len(wanted) or any(
        n not in (None, m) for n, m in zip(wanted, shape, strict=True)
    ):
        expected = ", ".join("any" if length is None else str(length) for length in wanted)
        raise InputError(f"{name} has shape {shape}, but its shape must be ({expected})")


def checked(name: str, values: ArrayLike, shape: tuple[int | None, ...]) -> FloatArray:
    """Return `values` as finite floats of the given shape, in which None matches any length."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("complex numbers are not supported")
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None
    check_shape(name, array.shape, shape)
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"{name} holds NaN or infinity at index {place}")
    return array


def checked_positions(name: str, values: ArrayLike, count: int | None) -> FloatArray:
    """Return points with one to three coordinates, one per row. A vector lists points on a line."""
    try:
        is_vector = np.ndim(values) == 1
    except ValueError:  # its rows differ in length
        is_vector = False
    points = checked(name, values, (count,) if is_vector else (count, None))
    points = points[:, None] if is_vector else points
    if not 1 <= points.shape[1] <= 3:
        raise InputError(f"{name} has shape {points.shape}, but a point has 1 to 3 coordinates")
    return points


def checked_symmetric(name: str, values: ArrayLike, size: int | None) -> FloatArray:
    """Return `values` as a finite symmetric matrix."""
    matrix = checked(name, values, (size, size))
    if matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"{name} has shape {matrix.shape}, but it must be square")
    if np.abs(matrix - matrix.T).max() > 1e-10 * np.abs(matrix).max():
        raise InputError(f"{name} is not symmetric, so it is not positive definite")
    return matrix


def checked_indices(name: str, values: ArrayLike, total: int) -> IntArray:
    """Return `values` as distinct indices below `total`."""
    numbers = checked(name, values, (None,))
    valid = (numbers % 1 == 0) & (numbers >= 0) & (numbers < total)
    if (
        not valid.all()
        or len(np.unique(numbers)) < len(numbers)
        or np.asarray(values).dtype == bool
    ):
        raise InputError(f"{name} must hold distinct indices from 0 to {total - 1}")
    return numbers.astype(np.int64)


def fingerprint(*parts: object) -> str:
    """Return a hash of the content of arrays and plain values."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(f"{part.dtype}{part.shape}".encode())
            digest.update(np.ascontiguousarray(part).reshape(-1).view(np.uint8).data)
        else:
            digest.update(f"<{part!r}>".encode())
    return digest.hexdigest()
