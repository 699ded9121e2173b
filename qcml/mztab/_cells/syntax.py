"""The small grammars inside mzTab cells. Each parser raises ValueError with the cause."""

import re
from functools import lru_cache
from typing import NamedTuple

NULL = "null"
DECIMAL = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
DOUBLE = DECIMAL + r"(?:[eE][+-]?[0-9]+)?"
INTEGER = r"[+-]?[0-9]{1,18}"
_TOKEN = re.compile(r'"[^"]*"|[][,|]')
_IDENTIFIER = re.compile(r"(?:UNIMOD|MOD):[0-9]+|CHEMMOD:\S+|SUBST:[A-Z]+")
_POSITION = re.compile(r"([0-9]{1,9}|null)\s*(\[.*\])?")
_BRACKETED = re.compile(r'\[(?:"[^"]*"|[^]])*+(\]?)')
_SPECTRUM = re.compile(r"ms_run\[([0-9]{1,9})\](?::(.*))?")


class Param(NamedTuple):
    label: str
    accession: str
    name: str
    value: str


class Mod(NamedTuple):
    identifier: str | None
    """None for a neutral loss."""
    positions: tuple[tuple[int | None, Param | None], ...]
    neutral_loss: Param | None = None


def split_outside(text: str, separator: str) -> list[str]:
    """Split at the commas or bars that stand outside brackets and quotes."""
    parts, start, depth = [], 0, 0
    for token in _TOKEN.finditer(text):
        if token[0] == separator and depth <= 0:
            parts.append(text[start : token.start()].strip())
            start = token.end()
        depth += (token[0] == "[") - (token[0] == "]")
    return [*parts, text[start:].strip()]


def unquoted(text: str) -> str:
    """Text without the quotes that a spreadsheet puts around a cell."""
    return text[1:-1].replace('""', '"') if len(text) > 1 and text[0] == text[-1] == '"' else text


@lru_cache(maxsize=4096)
def parse_param(text: str) -> Param:
    text = text.strip()
    if not (text.startswith("[") and text.endswith("]")):
        raise ValueError("a parameter is written [label, accession, name, value]")
    fields = split_outside(text[1:-1], ",")
    if len(fields) != 4:
        advice = "; put a name that holds a comma in double quotes" if len(fields) > 4 else ""
        raise ValueError(f"a parameter has 4 fields, not {len(fields)}{advice}")
    param = Param(*map(unquoted, fields))
    if not (param.name or param.accession):
        raise ValueError("the name, which is the third field, is empty")
    return param


def parse_params(text: str) -> list[Param]:
    return [parse_param(item) for item in split_outside(text, "|")]


def spell_param(param: Param) -> str:
    fields = (
        f'"{field.replace(chr(34), chr(34) * 2)}"' if re.search(r'[][,|"]', field) else field
        for field in param
    )
    return f"[{', '.join(fields)}]"


@lru_cache(maxsize=1 << 15)
def parse_modifications(text: str) -> tuple[Mod, ...]:
    return () if text.strip() == "0" else tuple(map(_modification, split_outside(text, ",")))


def _modification(item: str) -> Mod:
    sites, rest = "", item
    if re.match(r"[0-9]|null", item):
        # The first hyphen outside brackets ends the positions; later ones are minus signs.
        masked = _BRACKETED.sub(lambda match: "_" * len(match[0]) if match[1] else match[0], item)
        if "-" not in masked:
            raise ValueError(f'"{item}" lacks the hyphen between position and identifier')
        sites, rest = item[: masked.index("-")], item[masked.index("-") + 1 :].strip()
    positions = []
    for site in split_outside(sites, "|") if sites else ():
        match = _POSITION.fullmatch(site)
        if match is None:
            raise ValueError(f'"{site}" is no position')
        positions.append(
            (None if match[1] == NULL else int(match[1]), parse_param(match[2]) if match[2] else None)
        )
    if rest.startswith("["):
        return Mod(None, tuple(positions), parse_param(rest))
    if not _IDENTIFIER.fullmatch(rest):
        raise ValueError(f'"{item}" is not written like 3-UNIMOD:35, 3-MOD:00412 or 3-CHEMMOD:+15.99')
    return Mod(rest, tuple(positions))


def parse_spectra_refs(text: str) -> list[tuple[int, str]]:
    """Each run's index and native id. The id is empty for a reference to a whole run."""
    references = []
    for item in text.split("|"):
        match = _SPECTRUM.fullmatch(item.strip())
        if match is None or match[2] == "":
            raise ValueError("a spectrum is written like ms_run[1]:scan=5")
        references.append((int(match[1]), (match[2] or "").strip()))
    return references


def parse_refs(text: str, element: str) -> list[int]:
    """The indices in `assay[1], assay[2]`. Either separator is read."""
    matches = [
        re.fullmatch(rf"{element}\[([0-9]{{1,9}})\]", item.strip())
        for item in re.split("[,|]", text.rstrip(",| "))
    ]
    if not all(matches):
        raise ValueError(f"each item is written like {element}[1]")
    return [int(match[1]) for match in matches if match]


def parse_colunit(text: str) -> tuple[str, Param]:
    column, equals, unit = text.partition("=")
    if not equals:
        raise ValueError("a unit is written column=[label, accession, name, ]")
    return column.strip(), parse_param(unit)
