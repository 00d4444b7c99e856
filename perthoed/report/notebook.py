"""A result in a few lines, for a notebook."""

from perthoed.report import notes, wording
from perthoed.results.kinds import Assessment, Check, Result
from perthoed.words import count

MOST_SENTENCES = 4


def summary(result: Result) -> list[str]:
    """Return a heading, the warnings, and the start of the answer."""
    if isinstance(result, Check):
        found = [count(result.dofs, "node"), count(result.candidates, "candidate")]
        found.append(
            f"{count(len(result.readings), 'reading')} in {count(len(result.wells), 'well')}"
        )
        return [f"Checked: {result.title}", *notes.warnings(result), f"{', '.join(found)}."]
    assert isinstance(result, Assessment)
    heading = f"{wording.heading(result)}: {result.title}"
    if result.uncertainty is None:
        return [heading, f"This is a result of perthoed {result.versions.perthoed}."]
    return [heading, *notes.warnings(result), *wording.answer(result)[:MOST_SENTENCES]]
