"""One layer of a file of zones."""

from typing import Any, NamedTuple


class Layer(NamedTuple):
    """Some features in one coordinate system.

    Attributes:
        shapes: One for each feature, which is None if that has no geometry.
        within: The names of the folders that hold the layer.
    """

    name: str
    crs: str | None
    shapes: list[Any]
    within: tuple[str, ...] = ()
