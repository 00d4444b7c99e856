"""The closing summary on the terminal."""

import re
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from perthoed.report import checks, decision, formats, notes, specialists, tables, wording, worth
from perthoed.report.style import layer_names
from perthoed.results.kinds import Assessment, Check, Inference, Result
from perthoed.words import count

# With more readings than this, only the largest misfits are listed.
MOST_ROWS = 30
MOST_WELLS = 500
# The width of a table that goes to a file or a pipe.
PIPED_WIDTH = 120


def print_summary(result: Result, out: Path) -> None:
    """Print the warnings, the answer and its tables, and then the lesser matters."""
    _console().line()
    warnings = notes.warnings(result)
    if warnings:
        _print_lines([*warnings, ""], style="bold yellow")
    if isinstance(result, Check):
        _print_lines(_describe_check(result))
        if (wells := tables.wells(result)).rows:
            print_table("", wells.headings, wells.rows[:MOST_WELLS])
        if len(wells.rows) > MOST_WELLS:
            _print_lines([f"readings.csv has all {len(wells.rows):,} wells."])
    if isinstance(result, Assessment):
        _print_assessment(result)
    _print_lines([f"Note: {note}" for note in notes.routine(result)])
    if isinstance(result, Assessment):
        indented = [f"  {sentence}" for sentence in specialists.sentences(result)]
        _print_lines(["", "For specialists", *indented, ""], style="dim")
        if warnings:  # they may have scrolled out of sight
            _print_lines([f"Mind the {count(len(warnings), 'warning')} at the top."])
    if out.exists():
        _print_lines([f"Results are in {out}"])


def print_table(title: str, headings: list[str], rows: list[list[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, heading in enumerate(headings):
        is_text = heading == "Name" or (
            index == 0 and heading not in ("No.", "Budget", "Boreholes")
        )
        table.add_column(heading, justify="left" if is_text else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(_printable, row))
    console = _console()
    if not console.is_terminal:
        console.width = PIPED_WIDTH
    if title:
        console.print(title)
    console.print(table)


def _print_assessment(result: Assessment) -> None:
    _print_lines(wording.answer(result), style="bold")
    for found in (tables.maps(result), *tables.estimates(result)):
        print_table("", found.headings, found.rows[:MOST_ROWS])
        if len(found.rows) > MOST_ROWS:
            _print_lines([f"The report lists all {len(found.rows):,}."])
    _print_points(result)
    if table := worth.value_table(result):
        print_table("", table.headings, table.rows)
    _print_lines(checks.of_error(result) + worth.sentences(result))
    _print_lines(checks.of_fit(result) + checks.of_quality(result))


def _print_lines(lines: list[str], style: str | None = None) -> None:
    console = _console()
    for line in lines:
        console.print(_printable(line), soft_wrap=True, style=style)


def _print_points(result: Assessment) -> None:
    table = tables.points(result)
    if isinstance(result, Inference) and result.inferred and len(table.rows) > MOST_ROWS:
        misfits = [abs(reading.misfit) for reading in result.inferred.readings]
        largest_first = sorted(range(len(misfits)), key=lambda index: -misfits[index])
        rows = [table.rows[index] for index in largest_first[:10]]
        print_table("\nThe ten largest misfits", table.headings, rows)
    else:
        print_table("", table.headings, table.rows)


def _describe_check(result: Check) -> list[str]:
    cells = sum(result.layer_cells)
    spans = ", ".join(
        f"{axis} {formats.metres(low)} to {formats.metres(high)}"
        for axis, (low, high) in zip("xyz", result.extent, strict=True)
    )
    layers = [
        f"  {name}: {layer_cells / cells:.1%} of the cells; the mesh keeps {kept:.0%} of its volume"
        for name, layer_cells, kept in zip(
            layer_names(result), result.layer_cells, result.kept_volumes, strict=True
        )
    ]
    seconds = result.estimate.seconds
    duration = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
    gigabytes = result.estimate.bytes_per_rank / 1e9
    return [
        f"The study is valid. The basin spans {spans} m, in {cells:,} cells with "
        f"{result.dofs:,} nodes.",
        *layers,
        f"It allows {count(result.candidates, 'candidate')} "
        f"at {count(len(result.sites), 'site')}, "
        f"and has {count(len(result.existing), 'existing reading')}.",
        *decision.of_check(result),
        f"Rough estimate for select on {count(result.ranks, 'rank')}: {duration} of "
        f"time and {gigabytes:.1f} GB of memory per rank.",
    ]


def _console() -> Console:
    # Users' text is never markup.
    return Console(markup=False, highlight=False, emoji=False)


def _printable(text: str) -> str:
    """Blank the control characters, with which a name could drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)
