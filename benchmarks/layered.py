"""Studies of Perth with each of its three layers split evenly into several."""

from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from perthoed.readers.files import built_in_meshes
from perthoed.study.loading import load_study

# The number of layers, and into how many each of Perth's is split.
SPLITS = {3: (1, 1, 1), 8: (2, 2, 4), 18: (5, 5, 8), 40: (10, 10, 20)}
HEAT_PRODUCTION = [0.5, 2.5]
FLUX_FIELD = {"local_std": 10, "correlation_length": 10_000}
OWN_VARIANCE = 0.25


def write_study(folder: Path, count: int, spread: float, is_full: bool = False) -> Path:
    """Write a study whose readings are good to 0.5 K, and return its path.

    Args:
        folder: For the study and its surfaces.
        count: The number of layers.
        spread: Each conductivity is uncertain by this share, either way.
        is_full: Adds a flux field, and uncertain heat production in every layer.
    """
    study = load_study("perth").study.model_dump(mode="json", exclude_none=True, exclude_unset=True)
    layers = _split_layers(folder, study["layers"], SPLITS[count])
    for layer in layers:
        middle = np.mean(layer["conductivity"])
        layer["conductivity"] = [float(middle * (1 - spread)), float(middle * (1 + spread))]
        layer["heat_production"] = HEAT_PRODUCTION if is_full else 0
    study["layers"] = layers
    study["flux"] |= FLUX_FIELD if is_full else {}
    study["noise"]["independent_variance"] = OWN_VARIANCE
    del study["reduction"]
    path = folder / f"perth_{count}.toml"
    path.write_text(tomli_w.dumps(study))
    return path


def _split_layers(
    folder: Path, layers: list[dict[str, Any]], splits: tuple[int, ...]
) -> list[dict[str, Any]]:
    paths = [built_in_meshes() / f"base_{name}.asc" for name in ("yarragadee", "lesueur")]
    header = "\n".join(paths[0].read_text().split("\n")[:5])
    surfaces: list[Any] = [1000, *(np.loadtxt(path, skiprows=5) for path in paths), -18000]
    thin_layers = []
    for index, (layer, parts) in enumerate(zip(layers, splits, strict=True)):
        top, base = surfaces[index : index + 2]
        for part in range(1, parts + 1):
            path = folder / f"base_{index}_{part}_of_{parts}.asc"
            np.savetxt(path, top + (base - top) * part / parts, header=header, comments="")
            thin_layers.append(layer | {"name": f"{layer['name']} {part}", "base": str(path)})
    del thin_layers[-1]["base"]
    return thin_layers
