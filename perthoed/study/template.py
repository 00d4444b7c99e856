"""A study to start from."""

import os
from pathlib import Path

from perthoed.errors import InputError
from perthoed.readers.files import BUILT_IN_PREFIX, built_in_meshes
from perthoed.study.loading import BUILT_IN


def write_template(folder: Path, name: str) -> Path:
    """Copy a built-in study and its surfaces into a folder, and return the study's path."""
    study = (BUILT_IN / f"{name}.toml").read_text("utf-8").replace(BUILT_IN_PREFIX, "")
    contents = {"study.toml": study.encode()}
    contents |= {path.name: path.read_bytes() for path in built_in_meshes().glob("*.asc")}
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder}: is not a folder")
    for name in contents:
        if os.path.lexists(folder / name):
            raise InputError(f"{folder / name}: already exists, and was left as it is")
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    return folder / "study.toml"
