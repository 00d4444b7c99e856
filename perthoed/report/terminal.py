"""The closing summary on the terminal."""

import re
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from perthoed.report import Record, wording
from perthoed.report.style import layer_names

MOST_ROWS = 30


def print_summary(record: Record, out: Path) -> None:
    """Print the answer, the table, and what the user should know."""
    # Users' text is never markup.
    console = Console(markup=False, highlight=False, emoji=False)
    console.line()
    lines = _check(record) if record["command"] == "check" else _result(console, record)
    lines += [note if note.startswith("Warning") else f"Note: {note}" for note in record["notes"]]
    for line in [*lines, *[f"Results are in {out}"] * out.exists()]:
        console.print(_printable(line), soft_wrap=True)


def print_table(title: str, headings: list[str], rows: list[list[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, heading in enumerate(headings):
        is_text = heading == "Name" or (index == 0 and heading != "No.")
        table.add_column(heading, justify="left" if is_text else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(_printable, row))
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = console.width if console.is_terminal else 120
    console.print(*[title] * bool(title), table)


def _result(console: Console, record: Record) -> list[str]:
    for sentence in wording.answer(record):
        console.print(sentence, soft_wrap=True, style="bold")
    headings, rows = wording.table(record)
    if record["command"] == "infer" and len(rows) > MOST_ROWS:
        misfits = {
            row[0]: abs(reading["misfit"])
            for row, reading in zip(rows, record["readings"], strict=True)
        }
        print_table(
            "\nThe ten largest misfits",
            headings,
            sorted(rows, key=lambda row: -misfits[row[0]])[:10],
        )
    else:
        print_table("", headings, rows)
    return wording.quality(record)


def _check(record: Record) -> list[str]:
    cells, estimate = sum(record["layer_cells"]), record["estimate"]
    spans = ", ".join(
        f"{axis} {wording.metres(low)} to {wording.metres(high)}"
        for axis, (low, high) in zip("xyz", record["extent"], strict=True)
    )
    seconds = estimate["seconds"]
    duration = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
    return [
        f"The study is valid. The basin spans {spans} m, in {cells:,} cells with "
        f"{record['dofs']:,} nodes.",
        *(
            f"  {name}: {share / cells:.1%} of the cells"
            for name, share in zip(layer_names(record), record["layer_cells"], strict=True)
        ),
        f"It allows {record['candidates']:,} candidates at {len(record['sites']):,} sites, "
        f"and has {wording.count(len(record['existing']), 'existing reading')}.",
        f"Rough estimate for select on {wording.count(record['ranks'], 'rank')}: {duration} of "
        f"time and {estimate['bytes_per_rank'] / 1e9:.1f} GB of memory per rank.",
    ]


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)
