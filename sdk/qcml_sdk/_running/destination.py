"""Where the results of a call go. It is checked before the work starts."""

import errno
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import qcml
from qcml._core import without_password
from qcml._io import Outputs, refuse_input
from qcml._model import UniqueNames
from qcml_converters._conversion import save, writer_name
from qcml_sdk._plugins.outputs import File
from qcml_sdk._running.vocabulary_file import write_beside
from qcml_sdk._running.work import Outcome

_TABLE_FORMATS = ("tsv", "csv", "xlsx", "parquet")


class Destination:
    def __init__(self, target: Any, to: str | None, folder: Any, with_vocabulary: bool) -> None:
        self._with_vocabulary = with_vocabulary
        self._target = None if target is None else os.fspath(target)
        self._folder = None if folder is None else Path(folder)
        self._format = None if self._target is None else writer_name(self._target, to)
        if self._target is None:
            return
        if self._format == "qcDB":
            qcml.db.Database(self._target, create=True).close()
        elif not Path(self._target).parent.is_dir():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(Path(self._target).parent))
        else:
            refuse_input(self._target)

    def write(
        self, document: qcml.Document, outcomes: Sequence[Outcome], name: str
    ) -> tuple[dict[str, Any], list[str], list[str]]:
        """Gives the tables by name, the outputs, and remarks."""
        with Outputs() as files:
            return self._write(document, outcomes, name, files)

    def _write(
        self, document: qcml.Document, outcomes: Sequence[Outcome], name: str, files: Outputs
    ) -> tuple[dict[str, Any], list[str], list[str]]:
        tables, outputs, remarks = _joined_tables(outcomes), [], []
        main = next((table.name for outcome in outcomes for table in outcome.tables if table.main), None)
        if tables and self._folder:
            files.make_folder(self._folder)
            stems = UniqueNames()
            for key, frame in tables.items():
                path = self._folder / (stems.claim(re.sub(r"[^\w-]+", "_", key)) + ".tsv")
                with files.open(path) as stream:
                    _write_table(frame, stream)
                outputs.append(str(path))
        own = named_files(outcomes)
        if own and self._folder:
            files.make_folder(self._folder)
            for key, file in own.items():
                if str(path := self._folder / key) in outputs:
                    raise qcml.UsageError(f"a generator gives both a table and a file named {key}")
                with files.open(path) as stream:
                    file.write_to(stream)
                outputs.append(str(path))
        elif own:
            listed = ", ".join(list(own)[:3]) + ", ..." * (len(own) > 3)
            remarks.append(f"not written, for lack of --tables FOLDER: {listed}")
        if self._target and main and self._format in _TABLE_FORMATS:
            _write_table(tables[main], self._target)
            outputs.append(str(Path(self._target)))
        elif self._target and document.entries:
            # In a database each run is a document of its own, so that computing it again stores nothing twice.
            parts = (
                {part.entries[0].label: part for part in document.split()}
                if self._format == "qcDB"
                else {name: document}
            )
            if self._with_vocabulary and self._format == "mzQC" and _is_plain_file(self._target):
                remarks += write_beside(Path(self._target), files)
            notes = save(parts, self._target, self._format)
            remarks += [str(note) for note in notes if note.kind != "carried"]
            outputs.append(without_password(self._target))
        return tables, outputs, remarks


def _is_plain_file(target: str) -> bool:
    """Nothing belongs beside a pipe, or a link such as /dev/stdout."""
    path = Path(target)
    return not path.is_symlink() and (path.is_file() or not path.exists())


def named_files(outcomes: Sequence[Outcome]) -> dict[str, File]:
    files: dict[str, File] = {}
    taken = set()
    for outcome in outcomes:
        is_run = isinstance(outcome.entry, qcml.Run)
        prefix = re.sub(r"[^\w.+-]+", "_", outcome.entry.label).lstrip(".") + "." if is_run else ""
        for file in outcome.files:
            name, number = prefix + file.name, 1
            # Windows and macOS do not tell names apart by case.
            while name.casefold() in taken:
                number += 1
                name = f"{prefix}{number}.{file.name}"
            files[name] = file
            taken.add(name.casefold())
    return files


def _joined_tables(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    parts: dict[str, list[Any]] = {}
    for outcome in outcomes:
        for table in outcome.tables:
            import polars as pl

            is_run = isinstance(outcome.entry, qcml.Run) and "run" not in table.frame.columns
            labelled = (
                table.frame.select(pl.repeat(outcome.entry.label, pl.len()).alias("run"), pl.all())
                if is_run
                else table.frame
            )
            parts.setdefault(table.name, []).append(labelled)
    return {name: pl.concat(frames, how="diagonal_relaxed") for name, frames in parts.items()}


def _write_table(frame: Any, destination: Any) -> None:
    from qcml._io import write_table

    write_table(frame, destination)
