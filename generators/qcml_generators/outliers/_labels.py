"""Reads a table of verdicts on runs."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from qcml import ReadError, UsageError
from qcml_sdk.files import TextTable, read_table, run_key

_IS_POOR = dict.fromkeys(("good", "ok", "okay", "acceptable", "pass", "passed"), False) | dict.fromkeys(
    ("poor", "bad", "fail", "failed"), True
)
_NO_VERDICT = ("", "not curated", "unknown")
_VERDICT_HEADERS = ("quality", "curated quality", "verdict", "label", "class")
_COMMENT_HEADERS = ("comment", "curated comment", "comments", "note", "notes")
FEWEST_OF_A_KIND = 2


@dataclass(frozen=True)
class Labels:
    is_poor: dict[int, bool]
    """By the run's position."""
    unmatched: list[str]
    """The labelled names that are no run's."""
    comments: dict[int, str] = field(default_factory=dict)


def read_verdicts(path: Path, runs: Sequence[str]) -> Labels:
    """The columns are told by their content: one holds verdicts, and one the names of runs."""
    try:
        return _labels(read_table(path), runs)
    except (ReadError, OSError) as error:
        raise UsageError(f"labels: {error}") from None


def read_labels(path: Path, runs: Sequence[str]) -> Labels:
    """Enough of them for a classifier."""
    labels = read_verdicts(path, runs)
    poor = sum(labels.is_poor.values())
    if min(poor, len(labels.is_poor) - poor) < FEWEST_OF_A_KIND:
        raise UsageError(
            f"labels: {path} calls {poor} of the runs poor and {len(labels.is_poor) - poor} good or ok; "
            f"a classifier needs at least {FEWEST_OF_A_KIND} of each"
        )
    return labels


def _labels(table: TextTable, runs: Sequence[str]) -> Labels:
    verdicts = _verdict_column(table)
    exact = {name: position for position, name in enumerate(runs)}
    loose: dict[str, int | None] = {}
    for position, name in enumerate(runs):
        loose[_stem(name)] = None if _stem(name) in loose else position
    matches = {
        header: [exact.get(name, loose.get(_stem(name))) if name else None for name in table.text[header]]
        for header in table.text.columns
        if header != verdicts
    }
    names = max(matches, key=lambda header: len(set(matches[header]) - {None}), default=None)
    # Without a match at all, any column may be that of the names.
    for header in [names] if names and set(matches[names]) != {None} else matches:
        _refuse_guessed_names(table, header, matches[header])
    if names is None or set(matches[names]) == {None}:
        raise ReadError(table.name, f'no column holds the names of the runs, such as "{runs[0]}"')
    labels = Labels({}, [])
    comments = next(filter(None, map(table.find, _COMMENT_HEADERS)), None)
    for row, (run, word) in enumerate(zip(matches[names], _words(table, verdicts), strict=True)):
        if word in _NO_VERDICT:
            continue
        if word not in _IS_POOR:
            raise table.error(verdicts, row, "is no verdict; write good, ok or poor, or leave it empty")
        if run is None:
            labels.unmatched.append(table.text[names][row] or "")
        elif labels.is_poor.setdefault(run, _IS_POOR[word]) != _IS_POOR[word]:
            raise table.error(names, row, "has the opposite verdict on an earlier line")
        elif comments and (comment := table.text[comments][row]):
            labels.comments[run] = comment
    return labels


def _refuse_guessed_names(table: TextTable, header: str, matches: list[int | None]) -> None:
    """A wrong code page would leave a part of the labels out of the training."""
    if any("--encoding" in note.message for note in table.notes):
        for row, (name, run) in enumerate(zip(table.text[header], matches, strict=True)):
            if name and run is None and not name.isascii():
                problem = (
                    "is no run's name, and the file is not UTF-8; name its code page, as in --encoding cp1251"
                )
                raise table.error(header, row, problem)


def _verdict_column(table: TextTable) -> str:
    counts = {
        header: sum(word in _IS_POOR for word in _words(table, header)) for header in table.text.columns
    }
    if not any(counts.values()):
        raise ReadError(table.name, "no column holds the verdicts good, ok or poor")
    named = (header for name in _VERDICT_HEADERS if (header := table.find(name)) and counts[header])
    return next(named, max(counts, key=counts.__getitem__))


def _words(table: TextTable, header: str) -> list[str]:
    return [_folded(cell or "").rstrip(".") for cell in table.filled(header)]


def _stem(name: str) -> str:
    return run_key(_folded(name))


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
