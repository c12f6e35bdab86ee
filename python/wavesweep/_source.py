"""A study as the library reads it: text, overrides, and where its files are."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from _wavesweep import native

from . import _toml
from ._arrays import ArrayFiles
from ._errors import bad_input


@dataclass(frozen=True)
class Source:
    name: str
    text: str
    overrides: list[str]
    folder: Path
    # Files that stand in for some of the names in the study.
    replaced: dict[str, Path]

    @classmethod
    def of(cls, study: object, changes: Mapping[str, Any] | None, scratch: Path) -> Self:
        """Arrays are written into `scratch`."""
        files = ArrayFiles(scratch)
        if isinstance(study, Mapping):
            name, folder = "study", Path()
            text = _toml.document({key: _with_files(table, key, files) for key, table in study.items()})
        elif isinstance(study, str | os.PathLike):
            name = os.fsdecode(study)
            text, folder = native.study_text(Path(name)), Path(name).parent
        else:
            cause = f"the study is of type {type(study).__name__}"
            raise bad_input(cause, "give the path of a study file, or a dict shaped like one")
        if not isinstance(changes, Mapping | None):
            raise bad_input("`set` is no dict", 'write it as in `set={"time.steps": 640}`')
        overrides = [
            f"{key}={_toml.value(files.replace(item, str(key)), (str(key),))}" for key, item in (changes or {}).items()
        ]
        return cls(name.encode(errors="replace").decode(), text, overrides, folder, files.paths)

    def path(self, name: str) -> Path:
        return self.replaced.get(name, self.folder / name)

    def read(self) -> native.Study:
        return native.Study(self.name, self.text, self.overrides, self.folder, self.replaced)


def _with_files(table: object, name: str, files: ArrayFiles) -> object:
    if not isinstance(table, Mapping):
        return table
    return {key: files.replace(item, f"{name}.{key}") for key, item in table.items()}


@contextmanager
def unmentioned(scratch: Path) -> Iterator[None]:
    """Lets messages call a file in `scratch` by its name alone, since the folder is gone when they are read."""
    try:
        yield
    except native.InputError as error:
        error.args = (str(error).replace(f"{scratch}{os.sep}", ""),)
        raise
