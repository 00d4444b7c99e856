#!/bin/sh
# Build .venv/ with everything that perthoed and its tests need. `make` calls this.
set -eu
cd "$(dirname "$0")/.."

# Debian's packages: a compiler for FFCx, the libraries of Gmsh, and OpenGL without a screen.
PACKAGES="gcc libc6-dev libgl1 libglu1-mesa libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1 libosmesa6"
PACKAGES="$PACKAGES ${EXTRA_PACKAGES:-}"
SYSTEM_DOLFINX=""
if [ "$(uname -sm)" != "Linux x86_64" ]; then # there is no DOLFINx wheel
    SYSTEM_DOLFINX=yes
    PACKAGES="$PACKAGES python3-dolfinx python3-gmsh python3-venv"
    PYTHON="${PYTHON:-/usr/bin/python3}"
fi

install() {
    missing=""
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q "ok installed" || missing="$missing $package"
    done
    [ -n "$missing" ] || return 0
    as_root=""
    [ "$(id -u)" = 0 ] || as_root="sudo -n"
    # shellcheck disable=SC2086
    { $as_root apt-get update -qq && $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing; } >/dev/null 2>&1 ||
        echo "Some system packages are missing. On Debian or Ubuntu: sudo apt-get install$missing" >&2
}

find_python() {
    for python in ${PYTHON:-} python3.12 python3.13 python3.14 python3 "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.1[2-4]*/bin/python; do
        if "$python" -c "import sys; sys.exit(sys.version_info < (3, 12))" 2>/dev/null; then
            echo "$python"
            return
        fi
    done
}

# shellcheck disable=SC2086
install $PACKAGES
[ -n "$(find_python)" ] || install python3
PYTHON="$(find_python)"
[ -n "$PYTHON" ] || { echo "perthoed needs Python 3.12 or newer: make PYTHON=/path/to/python" >&2; exit 1; }
"$PYTHON" -c "import ensurepip, os, sysconfig; os.stat(sysconfig.get_path('include') + '/Python.h')" 2>/dev/null ||
    install python3-venv python3-dev

echo "Installing into .venv/; this takes a minute or two."
if [ -n "$SYSTEM_DOLFINX" ]; then # its NumPy must stay, so the pinned versions cannot apply
    "$PYTHON" -m venv --system-site-packages .venv
    sh scripts/install_beside.sh .venv/bin/python --editable
    .venv/bin/python -m pip install -q -e ".[test]"
else
    "$PYTHON" -m venv .venv
    .venv/bin/python -m pip install -q -c constraints.txt -e ".[test]"
fi
sh scripts/compile.sh .venv/bin/python
