"""A folder with a study, and the ways to run it."""

import json
from dataclasses import dataclass
from pathlib import Path

import tomli_w

import perthoed
from perthoed.results.storage import as_json
from tests.support.files import ROOT
from tests.support.processes import python
from tests.support.stages import Stages
from tests.support.studies import small_study
from tests.support.teams import Teams


@dataclass
class Workspace:
    """A folder with a study, in which commands run."""

    folder: Path
    cache: Path
    teams: Teams

    @property
    def out(self):
        return self.folder / "out"

    @property
    def result(self):
        return json.loads((self.out / "result.json").read_text())

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")
        return self.folder / name

    def table(self, name, header, rows):
        return self.write(name, "\n".join([header, *(",".join(map(str, row)) for row in rows)]))

    def study(self, **sections):
        return self.write("study.toml", tomli_w.dumps(small_study(**sections)))

    def arguments(self, name, *more, plots=False):
        options = ["--out", self.out, "--cache", self.cache, *["--no-plots"] * (not plots)]
        return ["-m", "perthoed", name, self.folder / "study.toml", *more, *options]

    def cli(self, name, *more, plots=False, **options):
        """Run a command in processes of its own."""
        return python(*self.arguments(name, *more, plots=plots), cwd=self.folder, **options)

    def served(self, name, *more, ranks=1):
        """Run a command in processes that other tests share, where its start is not the point."""
        return self.teams.run(self.arguments(name, *more)[2:], self.folder, ranks)

    def patched(self, code, ranks=1):
        """Run select in processes of its own, after some code that injects a fault."""
        lines = [
            "import os, sys",
            "from perthoed.cli import main",
            "from tests.support.stages import coarsen_maps",
            code,
            "coarsen_maps()",
            "main(sys.argv[1:])",
        ]
        return python("-c", "\n".join(lines), *self.arguments("select")[2:], ranks=ranks, cwd=ROOT)

    def open(self, **sections):
        """Write the study, and open it in this process."""
        return perthoed.Study(self.study(**sections), cache=self.cache)

    def run(self, name="select", table=None, plots=False, **sections):
        """Run a command in this process, which is quicker, and return what result.json holds."""
        tables = [] if table is None else [table]
        result = getattr(self.open(**sections), name)(*tables)
        return as_json(result.save(self.out, plots=plots))

    def stages(self, **sections):
        return Stages(self.study(**sections), self.cache)
