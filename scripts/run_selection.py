"""Choose boreholes: mpirun -n 2 python scripts/run_selection.py [the arguments of select]."""

import sys

from perthoed.cli import main

if __name__ == "__main__":
    main(["select", *sys.argv[1:]])
