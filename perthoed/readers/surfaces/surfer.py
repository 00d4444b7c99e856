"""Surfer's text grids. Rows run from south to north, between the nodes that the header gives."""

from pathlib import Path

from perthoed.readers.surfaces.grids import grid_between, parse_values
from perthoed.readers.surfaces.surface import Surface


def matches(head: str) -> bool:
    return head.startswith("DSAA")


def read(path: Path, text: str) -> Surface:
    *header, body = text.split(maxsplit=9)
    columns, rows, west, east, south, north = map(float, header[1:7])
    values = parse_values(path, body, rows, columns)
    return Surface(grid_between(path, values, west, east, south, north))
