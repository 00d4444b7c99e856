"""Result files, the 3D scene, charts and the HTML report, all drawn from a result's record."""

from typing import Any

# The content of result.json; docs/outputs.md lists its keys.
Record = dict[str, Any]
