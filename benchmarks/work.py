"""Run one measurement: python -m benchmarks.work MODULE.FUNCTION OUTPUT.json [ARGUMENTS]."""

import json
import sys
from importlib import import_module
from pathlib import Path

from perthoed.processes.launch import launch
from perthoed.processes.ranks import Ranks


def main(name: str, output: str, *arguments: str) -> None:
    module, function = name.split(".")

    def work(ranks: Ranks) -> None:
        found = getattr(import_module(f"benchmarks.{module}"), function)(ranks, *arguments)
        if ranks.is_root:
            Path(output).write_text(json.dumps(found))

    launch(work)


if __name__ == "__main__":
    main(*sys.argv[1:])
