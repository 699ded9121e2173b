"""Which templates apply to a table, and what they ask of its columns."""

from dataclasses import dataclass, field, replace
from typing import Any

import qcml_schemas
from qcml.sdrf._model import ABSENT, Sdrf, header_key, term_name

_TABLES = qcml_schemas.sdrf_tables()
TEMPLATES: dict[str, dict[str, Any]] = _TABLES["templates"]
TECHNOLOGIES: dict[str, str] = _TABLES["technologies"]
TECHNOLOGY, TEMPLATE, VERSION = "technology type", "comment[sdrf template]", "comment[sdrf version]"
KNOWN_HEADERS: dict[str, str] = {
    header_key(name): name for each in TEMPLATES.values() for name in each.get("columns", ())
}


@dataclass(frozen=True)
class Column:
    """`sdrf.toml` explains the fields."""

    required_by: str | None = None
    refuses: list[str] = field(default_factory=list)
    values: list[str] = field(default_factory=list)
    pattern: str | None = None
    form: str = ""
    ontologies: list[str] = field(default_factory=list)
    under: str | None = None
    soft: bool = False
    repeats: bool = False


@dataclass(frozen=True)
class Demands:
    templates: list[str]
    """Those that were applied, without the ones that they extend."""
    unknown: list[str]
    """Those that the table names and we do not hold."""
    columns: dict[str, Column]


def rules_at(table: Sdrf, position: int, asked: Demands) -> Column:
    """Only the first of a column's copies needs a real value: a second enzyme may well be absent."""
    header = table.headers[position]
    column = asked.columns.get(header, Column())
    if column.refuses and table.headers.index(header) != position:
        return replace(column, refuses=[])
    return column


def demands(table: Sdrf) -> Demands:
    cells = (cell for column in table.columns(TEMPLATE) for cell in column if cell.lower() not in ABSENT)
    named = list(dict.fromkeys(term_name(cell).lower().partition(" ")[0] for cell in cells))
    chosen = [name for name in named if name in TEMPLATES]
    if set(TECHNOLOGIES.values()).isdisjoint(each for name in chosen for each in _lineage(name)):
        stated = next(iter(table.column(TECHNOLOGY) or ()), "").lower()
        fitting = (name for technology, name in TECHNOLOGIES.items() if technology.lower() == stated)
        chosen.insert(0, next(fitting, "ms-proteomics"))
    applied = list(dict.fromkeys(each for name in chosen for each in _lineage(name)))
    excluded = {TEMPLATES[name].get("excludes") for name in applied}
    columns: dict[str, Column] = {}
    for name in applied:
        for header, stated_rules in (
            TEMPLATES[name].get("columns", {}).items() if name not in excluded else ()
        ):
            rules = dict(stated_rules)
            if rules.pop("required", False):
                rules["required_by"] = next(each for each in chosen if name in _lineage(each))
            columns[header] = replace(columns.get(header, Column()), **rules)
    # Proteomics templates share one list of technologies, and metabolomics has its own.
    is_metabolomics = "ms-metabolomics" in applied
    values = [each for each, name in TECHNOLOGIES.items() if (name == "ms-metabolomics") == is_metabolomics]
    columns[TECHNOLOGY] = replace(columns[TECHNOLOGY], values=values, soft=True)
    return Demands(chosen, [name for name in named if name not in TEMPLATES], columns)


def conflicts(chosen: list[str]) -> list[list[str]]:
    """Each list holds templates that exclude each other."""
    inherited = {each for name in chosen for each in _lineage(name)} & set(TECHNOLOGIES.values())
    found = (
        [name for name in group if name in chosen or name in inherited] for group in _TABLES["exclusive"]
    )
    return [names for names in found if len(names) > 1]


def _lineage(name: str) -> list[str]:
    parent = TEMPLATES[name].get("extends")
    return [*(_lineage(parent) if parent else ()), name]
