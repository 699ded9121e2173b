"""The records of the producers, and which of them a table's headers point to."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Literal

from qcml_converters._identifications.headers import has_peptide_column, key

_HEADER_LINES = 30


@dataclass(frozen=True, kw_only=True)
class Producer:
    """What one program's tables mean."""

    name: str
    term: str = ""
    level: Literal["psm", "precursor"] = "psm"
    main: str = "its table of PSMs"
    """What to ask for in place of a side table."""
    known_by: list[list[str]]
    """Sets of headers, any of which tells its main table."""
    side_tables: list[list[str]] = field(default_factory=list)
    """The same for its tables of peptides, proteins or scans."""
    side_tables_first: bool = False
    """Some of those have all the headers that tell the main table."""
    companions: list[str] = field(default_factory=list)
    """Patterns for the names of other files that it writes beside the main table."""
    columns: Mapping[str, str | list[str]]
    """The headers for each role. Those of times are in seconds, unless the role says minutes."""
    scores: list[str]
    lower_is_better: bool = False
    """Of the role `score`."""
    replace: Mapping[str, list[list[str]]] = field(default_factory=dict)
    """Per role, patterns and their replacements, which bring its cells to the usual form."""
    reporters: list[str] = field(default_factory=list)
    """Patterns for the keys of reporter channels. The first that fits any header wins."""
    repeats: Literal["", "fragment", "protein"] = ""
    """A match may have a row for each of these."""
    left_out: Mapping[str, str] = field(default_factory=dict)
    """Rows with this cell under this header, in any case, are no results."""
    is_software: bool = True
    """False for a layout that many programs write."""
    marks_sites_by_case: bool = False
    shows_fixed: bool = False
    groups_are_leaders: bool = False
    """`protein_group` lists the leading proteins of groups, and not one group's members."""
    has_free_columns: bool = False
    """It passes on whatever columns its input had."""

    def roles(self, headers: Iterable[str]) -> dict[str, str]:
        """The header of each role that the table has."""
        headers = list(headers)
        found = {
            role: find(headers, *([names] if isinstance(names, str) else names))
            for role, names in self.columns.items()
        }
        return {role: header for role, header in found.items() if header}


@cache
def producers() -> tuple[Producer, ...]:
    records = tomllib.loads(files(__package__).joinpath("records.toml").read_text("utf-8"))
    return tuple(Producer(name=name, **record.pop("rules", {}), **record) for name, record in records.items())


def find(headers: list[str], *names: str) -> str | None:
    """The first of the names that is a header: as it is, or else without case and punctuation."""
    by_key = {key(header): header for header in reversed(headers)}
    return next(
        (name if name in headers else by_key[key(name)] for name in names if key(name) in by_key), None
    )


def producer_of(headers: Iterable[str]) -> Producer | None:
    """Whose main table this is."""
    keys = set(map(key, headers))
    found = next((each for each in producers() if _has_any(keys, each.known_by)), None)
    return None if found and found.side_tables_first and _has_any(keys, found.side_tables) else found


def side_table_of(headers: Iterable[str]) -> Producer | None:
    """Whose table of peptides, proteins or scans this is."""
    keys = set(map(key, headers))
    if producer_of(keys):
        return None
    return next((each for each in producers() if _has_any(keys, each.side_tables)), None)


def header_candidates(head: str) -> Iterator[list[str]]:
    """The cells of each line that may be a text's header."""
    if not head.lstrip("\ufeff \r\n").startswith(("<", "{")):
        for line in head.splitlines()[:_HEADER_LINES]:
            yield [cell.strip('\ufeff" ') for cell in re.split(r"[\t,;|]", line)]


def lists_peptides(head: str) -> bool:
    """Whether a text is for the reader of PSM tables, if only to say which table to give instead."""
    is_known = any(producer_of(row) or side_table_of(row) for row in header_candidates(head))
    return is_known or has_peptide_column(head)


def told(name: str, version: str | None) -> str:
    """The remark that names a producer."""
    origin = "from " * next(each.is_software for each in producers() if each.name == name)
    return f"the table is {origin}{name}{f' {version}' if version else ''}, by its headers"


def _has_any(keys: set[str], choices: list[list[str]]) -> bool:
    return any(all(key(name) in keys for name in names) for names in choices)
