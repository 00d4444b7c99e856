#!/bin/sh
# Install perthoed for a Python that has its own DOLFINx: sh scripts/install_beside.sh PYTHON [pip options]
# pip cannot leave out one dependency, so the others are listed for it.
set -eu
python="$1"
shift
checkout="$(cd "$(dirname "$0")/.." && pwd)"
requirements="$(mktemp)"
trap 'rm -f "$requirements"' EXIT
"$python" - "$checkout/pyproject.toml" >"$requirements" <<'END'
import sys, tomllib
from importlib.util import find_spec

import numpy

with open(sys.argv[1], "rb") as file:
    needed = tomllib.load(file)["project"]["dependencies"]
present = ("dolfinx", "gmsh") if find_spec("gmsh") else ("dolfinx",)
print(*(line for line in needed if not line.startswith(present)), sep="\n")
print(f"numpy=={numpy.__version__}")  # DOLFINx was built against it
END
"$python" -m pip install -q -r "$requirements"
"$python" -m pip install -q --no-deps "$@" "$checkout"
