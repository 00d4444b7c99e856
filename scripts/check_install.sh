#!/bin/sh
# Install perthoed into a new environment and run Perth there: sh scripts/check_install.sh wheel|git
set -eu
checkout="$(cd "$(dirname "$0")/.." && pwd)"
python="$checkout/.venv/bin/python"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

if [ "$1" = git ]; then
    source="git+file://$checkout"
else
    "$python" -m build --outdir dist "$checkout" >build.log 2>&1 || { cat build.log >&2; exit 1; }
    source="$(ls dist/*.whl)"
fi
"$python" -m venv environment
environment/bin/pip install -q -c "$checkout/constraints.txt" "$source"
environment/bin/mpirun -n 2 environment/bin/perthoed select --out out --cache cache
for file in boreholes.csv result.json basin.vtu temperature_std.nc boreholes.png report.html; do
    test -s "out/$file"
done
# Its page has the scripts and the style of the checkout.
"$python" - "$checkout/perthoed/report/templates" <<'END'
import sys
from pathlib import Path

page = Path("out/report.html").read_text("utf-8")
for file in Path(sys.argv[1]).iterdir():
    assert file.suffix == ".html" or file.read_text("utf-8").strip() in page, file.name
END
echo "perthoed runs when installed from $1."
