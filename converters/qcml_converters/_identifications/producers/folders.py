"""Tells a producer's main table from the other files that it writes."""

import os
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path

from qcml import QcmlError
from qcml._formats import by_name, format_of
from qcml._io import Source, head_text, search
from qcml_converters._identifications.headers import lists_matches
from qcml_converters._identifications.producers.cells import header_rows
from qcml_converters._identifications.producers.records import Producer, find, producer_of, side_table_of

_SAME_TABLE = r"(?:\.(?:parquet|tsv|csv|txt))?(?:\.gz)?$"


def main_results(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """The files of identifications among these files and folders, in their order, with each search once.

    These are the main tables of known producers, other tables of PSMs, mzTab, mzIdentML, pepXML, idXML and X!Tandem's
    XML. Tables of peptides, proteins and scans are left out, and so is what repeats a main table in the same folder:
    MaxQuant's evidence.txt beside msms.txt, DIA-NN's first pass, or a TSV beside the same report as Parquet. A
    table of no known producer counts only in a folder without other results.

    Args:
        paths: Files, and folders to search with their subfolders.

    Returns:
        The files to read.
    """
    files = [file for each in map(Path, paths) for file in (search(each).files if each.is_dir() else [each])]
    producers: dict[Path, Producer | None] = {}
    for file in dict.fromkeys(files):
        try:
            rows = [] if file.is_dir() else header_rows(Source(file))
        except (QcmlError, OSError):
            rows = []  # a broken file is known by its name, and its reader says what is wrong
        if producer := next(filter(None, map(producer_of, rows)), None):
            producers[file] = producer
        elif _holds_matches(file, rows):
            producers[file] = None
    by_folder: dict[Path, dict[Path, Producer]] = {}
    for file, producer in producers.items():
        if producer:
            by_folder.setdefault(file.parent, {})[file] = producer
    repeats = {file for tables in by_folder.values() for file in _repeats(tables, producers)}
    # Beside other results, a table of no known program is most often made from them.
    unknown = {file for file, producer in producers.items() if not producer and not by_name(file.name)}
    unknown = {file for file in unknown if (format := format_of(file)) and format.is_loose}
    with_known = {file.parent for file in producers if file not in unknown}
    repeats |= {file for file in unknown if file.parent in with_known}
    return [file for file in producers if file not in repeats]


def _holds_matches(file: Path, rows: list[list[str]]) -> bool:
    if any(map(side_table_of, rows)) or not (format := format_of(file)):
        return False
    return lists_matches(rows) if format.is_loose else format.holds == "mztab"


def _repeats(tables: dict[Path, Producer], files: Iterable[Path]) -> set[Path]:
    """Of one folder."""
    folder = next(iter(tables)).parent
    mains = {file: producer for file, producer in tables.items() if not _is_companion(file, producer)}
    for file, producer in tables.items():
        if producer.name == "MaxQuant" and _name(file) == _main_of_maxquant(tables):
            mains[file] = producer
    found = {
        file
        for file in files
        if file.parent == folder
        and file not in mains
        and any(_is_companion(file, each) for each in mains.values())
    }
    reports = [file for file, producer in mains.items() if producer.name == "DIA-NN"]
    parquet = {_stem(file): file for file in reports if _name(file).endswith(".parquet")}
    return found | {file for file in reports if parquet.get(_stem(file), file) != file}


def _main_of_maxquant(tables: Iterable[Path]) -> str:
    """msms.txt has each spectrum, but in DIA the precursors of evidence.txt are what counts."""
    by_name = {_name(file): file for file in tables}
    if "evidence.txt" in by_name:
        lines = head_text(Source(by_name["evidence.txt"])).splitlines()
        header, *rows = (line.split("\t") for line in lines)
        column = header.index(kind) if (kind := find(header, "Type")) else len(header)
        if "msms.txt" not in by_name or any("DIA" in "".join(row[column : column + 1]) for row in rows):
            return "evidence.txt"
    return "msms.txt"


def _is_companion(file: Path, producer: Producer) -> bool:
    return any(fnmatchcase(_name(file), pattern.lower()) for pattern in producer.companions)


def _name(file: Path) -> str:
    return file.name.lower().removesuffix(".gz")


def _stem(file: Path) -> str:
    return re.sub(_SAME_TABLE, "", file.name.lower(), count=1)
