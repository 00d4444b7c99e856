"""Match the tags of a mesh's cells, or the ids of voxels, to the study's layers."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from perthoed.arrays import IntArray
from perthoed.errors import InputError
from perthoed.study.schema import Layer


def resolve(tag: int | str, names: Mapping[str, int]) -> int | None:
    """Return a tag's number. Names match exactly, or else in any letter case."""
    if isinstance(tag, int):
        return tag
    if tag in names:
        return names[tag]
    folded = {name.casefold(): number for name, number in names.items()}
    if tag.casefold() in folded:
        return folded[tag.casefold()]
    return int(tag) if tag.isdecimal() else None


def describe(numbers: Sequence[int], names: Mapping[str, int]) -> str:
    """List tags with their names."""
    labels = {number: f" ({name})" for name, number in names.items()}
    listed = ", ".join(f"{number}{labels.get(number, '')}" for number in numbers[:20])
    if len(numbers) > 20:
        listed += ", ..."
    return listed or "none"


def layer_tags(layer: Layer) -> tuple[int | str, ...]:
    """Return a layer's tags. One with none goes by its name."""
    return layer.tags or (layer.name,)


def needs_no_tags(layers: Sequence[Layer]) -> bool:
    """Return whether there is a sole layer with no tags, which takes every cell."""
    return len(layers) == 1 and not layers[0].tags


def match_layers(
    path: Path, tags: IntArray, names: Mapping[str, int], layers: Sequence[Layer]
) -> IntArray:
    """Return each cell's layer. Every tag must belong to exactly one."""
    if needs_no_tags(layers):
        return np.zeros(len(tags), dtype=np.int64)
    present, inverse = np.unique(tags, return_inverse=True)
    owners: dict[int, int] = {}
    for index, layer in enumerate(layers):
        for tag in layer_tags(layer):
            number = resolve(tag, names)
            if number is None or number not in present:
                raise InputError(
                    f"{path}: no cell has the tag {tag!r} of layers[{index}].tags; "
                    f"the tags are {describe(present.tolist(), names)}"
                )
            if owners.setdefault(number, index) != index:
                raise InputError(
                    f"{path}: the tag {tag!r} is in both layers[{owners[number]}] and "
                    f"layers[{index}]"
                )
    unmatched = [number for number in present.tolist() if number not in owners]
    if unmatched:
        raise InputError(f"{path}: no layer lists the tags {describe(unmatched, names)}")
    layer_of_tag = np.array([owners[number] for number in present.tolist()])
    return layer_of_tag[inverse.reshape(tags.shape)]
