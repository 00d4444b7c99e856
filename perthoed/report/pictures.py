"""Draw a result's pictures and its report into a folder."""

import subprocess
from collections.abc import Callable
from pathlib import Path

from perthoed.geology.mesh import Mesh
from perthoed.processes.children import start_module
from perthoed.report import names, style
from perthoed.report.fields import Fields
from perthoed.results import storage
from perthoed.results.kinds import Assessment, Check

RENDER_SECONDS = 600
NOT_DRAWN = f"{names.SCENE_PICTURE} was not drawn"
NO_OPENGL = (
    f"{NOT_DRAWN}, as no OpenGL could be started; on Debian or Ubuntu: apt install libosmesa6"
)


def draw_check(folder: Path, result: Check, mesh: Mesh) -> None:
    from perthoed.report.charts.sections import check_figure

    check_figure(result, mesh).savefig(folder / names.CHECK_PICTURE, dpi=style.DOTS_PER_INCH)


def draw_assessment(
    folder: Path, result: Assessment, mesh: Mesh, fields: Fields, meanwhile: Callable[[], None]
) -> list[str]:
    """Draw into a folder that holds basin.vtu. Return a note if the scene could not be rendered.

    Another process renders the scene from the folder, since VTK may abort where there is no OpenGL.
    That takes longer than all else, so other files are written `meanwhile`.
    """
    storage.write_result(folder, result)
    with start_module("perthoed.report.scene", str(folder)) as renderer:
        try:
            meanwhile()
            # Imported only now, so that matplotlib loads while the renderer starts.
            from perthoed.report.page import write_page

            write_page(folder, result, mesh, fields)
            _, stderr = renderer.communicate(timeout=RENDER_SECONDS)
        except subprocess.TimeoutExpired:
            stderr = b""
        finally:
            renderer.kill()
    if renderer.returncode == 0:
        return []
    (folder / names.SCENE_PICTURE).unlink(missing_ok=True)
    return [_failure_note(stderr.decode(errors="replace"))]


def without_picture_notes(notes: tuple[str, ...]) -> tuple[str, ...]:
    """Return the notes that `draw_assessment` did not make."""
    return tuple(note for note in notes if not note.startswith(NOT_DRAWN))


def _failure_note(stderr: str) -> str:
    # A Python error is reported as what it is; a missing OpenGL ends in an abort.
    last_line = stderr.strip().rsplit("\n", 1)[-1]
    if "Traceback" in stderr and "GL" not in last_line:
        return f"{NOT_DRAWN}: {last_line}"
    return NO_OPENGL
