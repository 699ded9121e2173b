"""Repairs what has one right answer, and what the user settles with a fact or an accepted answer."""

import io
import os
import re
import shutil
import tempfile
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from pathlib import Path

from qcml._core import dates
from qcml._core.errors import Malformed, UsageError
from qcml._core.quoting import quoted
from qcml._findings.codes import explain
from qcml._findings.finding import Report
from qcml._formats import not_taken, recognise
from qcml._io.atomic import atomic_output, open_output
from qcml._io.inputs import protect, protecting_inputs, refuse_input
from qcml._io.source import Source
from qcml._io.text import Text
from qcml._operations.validate import validate
from qcml._rules.fix_job import Change, FixJob, Need, Proposal

# `fix` serves the standards, and can repair nothing that a plugin's rule asks for.
_validate = partial(validate, installed_rules=False)
_HEAD, _OF_A_TABLE = 1 << 25, 1 << 18
# The rest of an mzTab file cannot take these errors back: a key that comes after a table is an error too.
_SURE_FROM_THE_HEAD = {
    f"MZTAB_{name}"
    for name in ("VALUE", "NULL", "CELL_EMPTY", "PREFIX", "QUOTED", "LOCATION", "ROW_WIDTH", "ID_REPEATED", "SPECTRUM_ID",
                 "KEY_MISSING", "KEY_UNKNOWN", "KEY_REPEATED", "COLUMN_MISSING", "COLUMN_UNKNOWN", "SECTION_ORDER")
}  # fmt: skip


@dataclass(frozen=True)
class Repair:
    """What `fix` did, and what it could do with the user's help."""

    changes: list[Change]
    """All that was changed."""
    report: Report
    """The validation of the repaired file: what is left for a person."""
    proposals: list[Proposal] = field(default_factory=list)
    """Likely repairs that were not made. `accept` takes their codes."""
    needs: list[Need] = field(default_factory=list)
    """Facts that are lacking. `facts` takes their keys."""
    unused: list[str] = field(default_factory=list)
    """The given keys and codes that the file had no use for."""


@protecting_inputs()
def fix(
    source: str | os.PathLike[str],
    destination: str | os.PathLike[str],
    *,
    timezone: str | None = None,
    encoding: str | None = None,
    warnings: bool = False,
    facts: Mapping[str, str] | None = None,
    accept: Iterable[str] | str = (),
) -> Repair:
    """Write a repaired copy of a file. No measured value is altered or moved, whatever is accepted.

    A valid file is copied as it is, unless `warnings`, `facts` or `accept` is given.

    Args:
        source: The file to repair.
        destination: Another path, which is written atomically.
        timezone: For dates without one, such as "Europe/Berlin".
        encoding: For a file that is not UTF-8 and does not say what it is.
        warnings: Repair warnings too.
        facts: What the file lacks, by key. A term may be given by name or accession.
        accept: The finding codes, or "all", whose likely answer is to be taken.

    Returns:
        The changes, the findings that are left, and the facts and choices that would finish the job.

    Raises:
        UsageError: An argument is wrong, or the format has no repairs.
        ReadError: The file is too damaged to repair.
        OSError: A path cannot be read or written.
    """
    protect([source])
    refuse_input(destination)
    opened = Source(source)
    format = recognise(opened)
    if not format.fix:
        raise UsageError(str(not_taken(opened.name, format, "fix")))
    given, accepted = checked_facts(facts or {}), _codes(accept)
    timezone = given.pop("timezone", timezone)
    text = Text(opened, encoding)
    early = _errors_in_head(opened) if format.name == "mzTab" and not encoding else None
    original = early or _validate(source)
    if encoding and _is_utf8(opened):  # as after an earlier fix, which must not be decoded again
        text, encoding = Text(opened), None
    job = FixJob(
        text, original, dates.time_zone(timezone) if timezone else None, bool(encoding), given, accepted
    )
    if encoding and format.name != "mzTab":  # in a wrong encoding, XML and JSON may not even parse
        job.report = _validate(io.StringIO(b"".join(text.chunks()).decode()))
    with tempfile.TemporaryDirectory(prefix="qcml-") as folder:
        scratch = Path(folder, "repaired")
        if warnings or given or accepted or not original.valid:
            with scratch.open("wb") as stream:
                try:
                    format.fix(job, stream)
                except Malformed as error:
                    if error.code == "FILE_ENCODING":
                        error.cause += f"; {error.hint or 'name the right one with --encoding'}"
                    else:
                        error.cause += "; that needs a person, and nothing can be repaired before it"
                    raise
        changes = job.changes()
        is_packed = os.fspath(destination).lower().endswith(".gz")
        report = _validate(scratch) if changes else _validate(source) if early else original
        if not changes and is_packed and opened.compressed:
            with atomic_output(destination) as stream, Path(source).open("rb") as content:
                shutil.copyfileobj(content, stream)
        else:
            with (
                open_output(destination) as stream,
                scratch.open("rb") if changes else opened.open() as content,
            ):
                shutil.copyfileobj(content, stream)
    unused = [*job.unused_facts(), *sorted(accepted - job.codes_asked - {"ALL"})]
    return Repair(changes, replace(report, path=os.fspath(destination)), job.proposals, job.needs, unused)


def checked_facts(facts: Mapping[str, object]) -> dict[str, str]:
    """Each value as trimmed text on one line."""
    checked = {key.strip(): str(value).strip() for key, value in facts.items()}
    for key, value in checked.items():
        if value in ("", "..."):  # the dots stand in the command that we suggest
            raise UsageError(f"give a value for {quoted(key)}")
        # Joiners belong to words in some scripts.
        visible = (key + value).replace("\u200c", "").replace("\u200d", "")
        if not all(each.isprintable() or unicodedata.category(each) == "Zs" for each in visible):
            raise UsageError(f"the fact {quoted(key)} has a tab, a line break or another control character")
    return checked


def _codes(accept: Iterable[str] | str) -> frozenset[str]:
    names = [
        name.strip() for each in ([accept] if isinstance(accept, str) else accept) for name in each.split(",")
    ]
    return frozenset("ALL" if name.lower() == "all" else explain(name).name for name in names)


def _errors_in_head(source: Source) -> Report | None:
    """The report on the metadata and each table's first rows, if that shows a large mzTab file to be invalid.

    It spares one whole pass.
    """
    with source.open() as stream:
        head = stream.read(_HEAD)
    starts = [match.end() for match in re.finditer(rb"\n(?=(?:PRH|PEH|PSH|S[MFE]H)\t)", head)]
    if len(head) < 4 * _OF_A_TABLE or not starts:
        return None
    tables = (head[start : min(end, start + _OF_A_TABLE)] for start, end in pairwise([*starts, len(head)]))
    sample = head[: starts[0]] + b"".join(table[: table.rfind(b"\n") + 1] for table in tables)
    report = _validate(io.BytesIO(sample))
    return report if any(each.code in _SURE_FROM_THE_HEAD for each in report.errors) else None


def _is_utf8(source: Source) -> bool:
    try:
        text = Text(source)
    except Malformed:  # it declares an unknown encoding
        return False
    return text.encoding == "utf-8" and not any(text.guessed_at for _ in text.chunks())
