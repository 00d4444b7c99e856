"""Temperature logs in LAS 1.2, 2.0 and 3.0, each run as a sheet of one well's readings."""

from perthoed.readers.tables.las.runs import Run, matches, read, thinned

__all__ = ["Run", "matches", "read", "thinned"]
