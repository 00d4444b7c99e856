"""The file of a saved reduced model: a NumPy archive of plain arrays."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import FloatArray
from perthoed.reduction.coefficients import (
    Coefficients,
    coercivities,
    load_weights,
    operator_weights,
)
from perthoed.reduction.galerkin import ARRAYS

MODEL_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class SavedModel:
    """What the file holds.

    Attributes:
        galerkin: The arrays that `ARRAYS` names.
        reading_error: Of a model that was trained for a prior. The entry is optional.
        constants: Those of the default coercivity. The entry is optional.
        matrices_signature: Tells whether a given model is the one that was reduced.
        coefficients_signature: Likewise for the functions of θ.
    """

    galerkin: tuple[FloatArray, ...]
    sensors: FloatArray
    error_bound: float
    reading_error: float | None
    constants: FloatArray | None
    matrices_signature: FloatArray
    coefficients_signature: FloatArray


def write_model(path: str | os.PathLike[str], saved: SavedModel) -> None:
    entries: dict[str, Any] = dict(zip(ARRAYS, saved.galerkin, strict=True))
    entries |= {
        "format": MODEL_FORMAT,
        "sensors": saved.sensors,
        "error_bound": saved.error_bound,
        "matrices_signature": saved.matrices_signature,
        "coefficients_signature": saved.coefficients_signature,
    }
    if saved.reading_error is not None:
        entries["reading_error"] = saved.reading_error
    if saved.constants is not None:
        entries["coercivity_constants"] = saved.constants
    partial = Path(path).with_name(f".{Path(path).name}.{os.getpid()}")
    try:
        with partial.open("wb") as file:
            np.savez(file, **entries)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read_model(
    path: str | os.PathLike[str], coefficients: Coefficients, matrices_signature: FloatArray | None
) -> SavedModel:
    """Read the file, and refuse one that was made from another model."""
    try:
        with open(path, "rb") as stream, np.load(stream, allow_pickle=False) as file:
            version = int(file["format"])
            saved = _from_entries(file) if version == MODEL_FORMAT else None
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(f"{path}: cannot be read as a reduced model: {error}") from error
    if saved is None:
        raise InputError(f"{path}: has format {version}, and needs a newer perthoed")
    if matrices_signature is not None and not _match(saved.matrices_signature, matrices_signature):
        raise InputError(f"{path}: was made with other matrices than those given")
    if not _match(saved.coefficients_signature, coefficients_signature(coefficients)):
        raise InputError(f"{path}: was made with other coefficients than those given")
    return saved


def coefficients_signature(coefficients: Coefficients) -> FloatArray:
    """Return the box, and the functions' values at a few fixed points in it."""
    low, high = coefficients.bounds.T
    shares = np.cos(np.arange(4 * len(low)).reshape(4, -1) + 1.0) ** 2
    thetas = low + shares * (high - low)
    functions = (operator_weights, load_weights, coercivities)
    values = [function(coefficients, thetas).ravel() for function in functions]
    return np.concatenate([low, high, *values])


def _from_entries(file: Any) -> SavedModel:
    return SavedModel(
        galerkin=tuple(file[name] for name in ARRAYS),
        sensors=file["sensors"],
        error_bound=float(file["error_bound"]),
        reading_error=float(file["reading_error"]) if "reading_error" in file else None,
        constants=file.get("coercivity_constants"),
        matrices_signature=file["matrices_signature"],
        coefficients_signature=file["coefficients_signature"],
    )


def _match(stored: FloatArray, given: FloatArray) -> bool:
    return stored.shape == given.shape and np.allclose(stored, given, rtol=1e-10, atol=0)
