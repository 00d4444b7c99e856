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
from perthoed.processes.launch import fail, launch

if TYPE_CHECKING:
    from perthoed.processes.ranks import Ranks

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
Source = Annotated[
    str, Parameter(help="A study file, a result.json, or perth, perth-campaign or perth-paper.")
]
Experiment = Literal["training", "timing", "small", "ranking", "libraries", "large", "random"]


@app.command(sort_key=2)
def select(study: Source = "perth", /, *, options: Options = DEFAULTS) -> None:
    """Choose boreholes."""
    _run("select", study, options)


@app.command(sort_key=3)
def evaluate(
    study: Source,
    boreholes: Annotated[Path, Parameter(help="A table of x, y and depth.")],
    /,
    *,
    options: Options = DEFAULTS,
) -> None:
    """Score a design of your own."""
    _run("evaluate", study, options, boreholes)


@app.command(sort_key=4)
def rehearse(
    study: Source,
    boreholes: Annotated[Path, Parameter(help="A table of x, y and depth.")],
    /,
    *,
    truths: Annotated[int, Parameter(help="How many basins to draw. Default: 100.")] = 100,
    options: Options = DEFAULTS,
) -> None:
    """Test a design in drawn basins, before paying for it."""
    _run("rehearse", study, options, boreholes, truths)


@app.command(sort_key=5)
def infer(
    study: Source,
    readings: Annotated[Path, Parameter(help="A table of x, y, depth and temperature.")],
    /,
    *,
    options: Options = DEFAULTS,
) -> None:
    """Estimate the heat flux from measured temperatures."""
    _run("infer", study, options, readings)


@app.command(sort_key=1)
def check(
    study: Source = "perth",
    readings: Annotated[Path | None, Parameter(help="A table or logs, as for infer.")] = None,
    /,
    *,
    options: Options = DEFAULTS,
) -> None:
    """Read and draw a study and its wells, and estimate its time and memory, without solving."""
    _run("check", study, options, readings)


@app.command(sort_key=7)
def reproduce(
    *experiments: Annotated[Experiment, Parameter(help="The experiments to run. Default: all.")],
    quick: Annotated[bool, Parameter(help="Run them small.")] = False,
    options: Options = DEFAULTS,
) -> None:
    """Rerun the experiments of the paper that the method comes from."""

    def work(ranks: "Ranks") -> None:
        from perthoed.experiments.run import reproduce
        from perthoed.study.loading import parse_overrides

        reproduce(
            experiments,
            ranks,
            overrides=parse_overrides(options.set),
            out=options.out or Path("results", "reproduce"),
            plots=not options.no_plots,
            quick=quick,
        )

    launch(work)


@app.command(sort_key=0)
def init(
    folder: Annotated[Path, Parameter(help="Receives study.toml and its surfaces.")],
    /,
    *,
    study: Annotated[
        Literal["perth-campaign", "perth"], Parameter(help="Which one. Default: perth-campaign.")
    ] = "perth-campaign",
) -> None:
    """Write a commented study to edit."""
    from perthoed.study.template import write_template

    path = write_template(folder, study)
    print(f"Wrote {path}. Next: perthoed check {path}, then perthoed select {path}")


@app.command(sort_key=6)
def show(folder: Annotated[Path, Parameter(help="A folder of results.")], /) -> None:
    """Open a result in a 3D window."""
    from perthoed.report.scene import show

    show(folder)


def _run(command: str, source: str, options: Options, *arguments: Path | int | None) -> None:
    out = options.out or Path("results", command)
    plots = not options.no_plots

    def work(ranks: "Ranks") -> None:
        from perthoed.processes import progress
        from perthoed.report.files import check_folder
        from perthoed.report.terminal import print_summary
        from perthoed.study.loading import parse_overrides
        from perthoed.workflow.study import Study

        overrides = parse_overrides(options.set)
        study = Study(source, overrides=overrides, cache=options.cache, comm=ranks.comm)
        keys = study._loaded.study
        ranks.on_root(lambda: check_folder(out, command, keys, bool(keys.basin.crs), plots))
        result = getattr(study, command)(*arguments)
        with progress.stage("Writing the results"):
            saved = ranks.together(lambda: result.save(out, plots=plots))
        if ranks.is_root:
            print_summary(saved, out)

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
