"""Match the tags of a mesh's cells, or the ids of voxels, to the study's layers."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import IntArray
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
    """Return each cell's layer, given its one tag."""
    order = np.argsort(tags, kind="stable")
    numbers, starts = np.unique(tags[order], return_index=True)
    groups = dict(zip(numbers.tolist(), np.split(order, starts[1:]), strict=True))
    return match_groups(path, groups, len(tags), names, layers)


def match_groups(
    path: Path,
    groups: Mapping[int, IntArray],
    cells: int,
    names: Mapping[str, int],
    layers: Sequence[Layer],
) -> IntArray:
    """Return each cell's layer, given the cells of each tag. Each must be in exactly one."""
    if needs_no_tags(layers):
        return np.zeros(cells, dtype=np.int64)
    owners = np.full(cells, -1)
    for index, layer in enumerate(layers):
        for tag in layer_tags(layer):
            number = resolve(tag, names)
            if number is None or number not in groups:
                raise InputError(
                    f"{path}: no cell has the tag {tag!r} of layers[{index}].tags; "
                    f"the tags are {describe(sorted(groups), names)}"
                )
            if others := set(np.unique(owners[groups[number]]).tolist()) - {-1, index}:
                raise InputError(
                    f"{path}: the tag {tag!r} is in both layers[{min(others)}] and "
                    f"layers[{index}], or shares cells with a tag of theirs"
                )
            owners[groups[number]] = index
    if (owners < 0).any():
        unmatched = [number for number, members in groups.items() if (owners[members] < 0).any()]
        if not unmatched:
            raise InputError(f"{path}: {np.sum(owners < 0)} of its cells have no tag")
        raise InputError(f"{path}: no layer lists the tags {describe(sorted(unmatched), names)}")
    return owners
