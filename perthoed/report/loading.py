"""Read a saved result back, so that it can be used or saved elsewhere."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from perthoed.errors import InputError
from perthoed.readers.files import reading
from perthoed.report import names, notebook
from perthoed.report.cube import read_cube
from perthoed.report.folder import was_edited
from perthoed.results import storage
from perthoed.results.kinds import Assessment, Result, with_source

if TYPE_CHECKING:
    import xarray


def load_result(path: str | os.PathLike[str]) -> Assessment:
    """Return a saved result: a `Selection`, an `Evaluation` or an `Inference`.

    This needs neither MPI, DOLFINx nor pyvista. The result's `save` copies the files that its
    folder holds, and draws nothing anew.

    Args:
        path: A folder of results, or its result.json.

    Example:
        >>> result = perthoed.load_result("results/select")
        >>> len(result.boreholes)
        4
        >>> result.boreholes[0].depth
        1900.0
    """
    file = Path(path)
    with reading(file, "a result"):
        if file.is_dir():
            file = file / storage.RESULT_FILE
    result = storage.read_result(file)
    # Absolute, since the working directory may change before the result is saved.
    return with_source(result, StoredFiles(file.absolute().parent))


@dataclass(frozen=True)
class StoredFiles:
    """The files of a loaded result, in the folder `origin` that it was read from."""

    origin: Path

    def write[R: Result](self, result: R, folder: Path, plots: bool) -> R:
        """Copy all of the result's files or none, and return the result."""
        self._check_holds(result, "its files cannot be copied")
        if folder.exists() and folder.samefile(self.origin):
            return result
        output = names.folder_of(result, folder, plots)
        output.check()
        present = [name for name in output.names if (self.origin / name).is_file()]
        for name in present:
            self._check_unedited(name)
        with output.staging() as staged:
            for name in present:
                shutil.copyfile(self.origin / name, staged / name)
        return result

    def cube(self, result: Assessment) -> "xarray.Dataset":
        self._check_holds(result, "its cube cannot be read")
        path = self.origin / names.cube_of(result)
        if not path.is_file():
            raise InputError(
                f"{path}: is missing; run {result.command} again, with {storage.RESULT_FILE} as "
                "the study"
            )
        with reading(path, "a netCDF cube"):
            return read_cube(path)

    summary = staticmethod(notebook.summary)

    def _check_holds(self, result: Result, consequence: str) -> None:
        refusal = f"{self.origin}: no longer holds this result, so {consequence}"
        try:
            stored = storage.read_result(self.origin / storage.RESULT_FILE)
        except InputError as error:
            raise InputError(f"{refusal} ({error})") from None
        if stored != result:
            raise InputError(f"{refusal} ({storage.RESULT_FILE} holds a different one)")

    def _check_unedited(self, name: str) -> None:
        # result.json was compared by its content.
        if name != storage.RESULT_FILE and was_edited(self.origin / name):
            raise InputError(
                f"{self.origin / name}: perthoed did not write this file, or it was edited since, "
                "so it may not show this result; move it to save the rest"
            )
