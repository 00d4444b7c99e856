"""python -m perthoed"""

from perthoed.cli import main

main()
