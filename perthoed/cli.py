"""The command line. Heavy libraries load inside each command, so that --help is quick."""

import io
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import App, CycloptsError, Parameter

from perthoed import __version__
from perthoed.errors import InputError
from perthoed.launch import fail, launch

if TYPE_CHECKING:
    from perthoed.parallel import Ranks
    from perthoed.workflow.job import Request

app = App(
    name="perthoed",
    help="Choose where, and how deep, to measure temperature to learn a basin's heat flux.",
    version=__version__,
    help_format="plaintext",
    default_parameter=Parameter(negative=(), show_default=False),
)


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Options:
    out: Annotated[
        Path | None, Parameter(help="The folder for the results. Default: results/COMMAND.")
    ] = None
    set: Annotated[
        list[str],
        Parameter(help="Change the study: section.key=VALUE, with a TOML value. Repeatable."),
    ] = field(default_factory=list)
    no_plots: Annotated[bool, Parameter(help="Draw no pictures and no report.")] = False
    cache: Annotated[
        Path | None, Parameter(help="The folder for reduced models. Default: ~/.cache/perthoed.")
    ] = None


DEFAULTS = Options()
Study = Annotated[str, Parameter(help="A study file, a result.json, or perth or perth-paper.")]
Experiment = Literal["training", "timing", "small", "ranking", "libraries", "large", "random"]


@app.command(sort_key=2)
def select(study: Study = "perth", /, *, options: Options = DEFAULTS) -> None:
    """Choose boreholes."""
    _run("select", study, None, options)


@app.command(sort_key=3)
def evaluate(
    study: Study,
    boreholes: Annotated[Path, Parameter(help="A table of x, y and depth.")],
    /,
    *,
    options: Options = DEFAULTS,
) -> None:
    """Score a design of your own."""
    _run("evaluate", study, boreholes, options)


@app.command(sort_key=4)
def infer(
    study: Study,
    readings: Annotated[Path, Parameter(help="A table of x, y, depth and temperature.")],
    /,
    *,
    options: Options = DEFAULTS,
) -> None:
    """Estimate the heat flux from measured temperatures."""
    _run("infer", study, readings, options)


@app.command(sort_key=1)
def check(study: Study = "perth", /, *, options: Options = DEFAULTS) -> None:
    """Read and draw a study, and estimate its time and memory, without solving."""
    _run("check", study, None, options)


@app.command(sort_key=6)
def reproduce(
    *experiments: Annotated[Experiment, Parameter(help="The experiments to run. Default: all.")],
    quick: Annotated[bool, Parameter(help="Run them small.")] = False,
    options: Options = DEFAULTS,
) -> None:
    """Rerun the experiments of the paper that the method comes from."""

    def work(ranks: "Ranks") -> None:
        from perthoed.experiments.run import reproduce

        reproduce(_request("reproduce", "perth-paper", None, options), ranks, experiments, quick)

    launch(work)


@app.command(sort_key=0)
def init(
    folder: Annotated[Path, Parameter(help="Receives study.toml and its surfaces.")], /
) -> None:
    """Write a commented study to edit."""
    from perthoed.study.template import write_template

    study = write_template(folder)
    print(f"Wrote {study}. Next: perthoed check {study}, then perthoed select {study}")


@app.command(sort_key=5)
def show(folder: Annotated[Path, Parameter(help="A folder of results.")], /) -> None:
    """Open a result in a 3D window."""
    from perthoed.report.scene import show

    show(folder)


def _request(command: str, study: str, table: Path | None, options: Options) -> "Request":
    from perthoed.study.loading import parse_overrides
    from perthoed.workflow.job import Request, default_cache

    out, cache = options.out or Path("results", command), options.cache or default_cache()
    return Request(
        command, study, table, parse_overrides(options.set), out, cache, not options.no_plots
    )


def _run(command: str, study: str, table: Path | None, options: Options) -> None:
    def work(ranks: "Ranks") -> None:
        from perthoed.report.terminal import print_summary
        from perthoed.workflow.commands import run

        request = _request(command, study, table, options)
        record = run(request, ranks)
        if ranks.is_root:
            print_summary(record, request.out)

    launch(work)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line on `arguments`, by default the process's own."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # β and m² must not fail in an ASCII locale
        sys.stdout.reconfigure(errors="replace")
    try:
        command, bound, _ = app.parse_args(arguments, exit_on_error=False, print_error=False)
        command(*bound.args, **bound.kwargs)
    except CycloptsError as error:
        fail(InputError(f"{error} See perthoed --help."))
    except (InputError, OSError) as error:
        fail(error)
