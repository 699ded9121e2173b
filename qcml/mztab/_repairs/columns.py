"""The names and order of columns."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches

from qcml.mztab._layout import Layout, generic
from qcml.mztab._repairs.keys import letters, respelled

OPTIONAL = re.compile(r"opt_(?:global|(assay|study_variable|ms_run)\[([0-9]{1,9})\])_(.+)")
_ILLEGAL = re.compile(r"[^A-Za-z0-9_\-\[\]:]")
_IN_WORDS = str.maketrans(
    {
        "%": " percent ",
        "+": " plus ",
        "<": " below ",
        ">": " above ",
        "#": " number ",
        "\u03bc": "u",
        "\u0394": " delta ",
    }
)
_OWNER = re.compile(r"(?:global|(?:assay|study_variable|ms_run)\[[0-9]{1,9}\])_(?=.)", re.IGNORECASE)


def repaired_columns(names: Sequence[str], section: str, layout: Layout) -> list[str]:
    """The header with the standard's spellings, and with opt_ before the producer's own columns."""
    fields = layout.sections[section]
    spelled = _unless_taken(
        names, [name if layout.column(section, name) else respelled(name, fields.values()) for name in names]
    )
    present = set(map(generic, spelled))
    # While a mandatory column is lacking, any unknown one may be it.
    is_whole = all(name in present for name, field in fields.items() if "always" in field.required)
    wanted = [letters(name) for name in fields if name not in present or "[n]" in name]

    def optional(name: str) -> str | None:
        if name.lower().startswith("opt_"):
            return _legal(name) if OPTIONAL.fullmatch(name) else own_column(name[4:])
        is_standard = layout.column(section, name) or respelled(name, fields.values())
        if is_standard or not is_whole or get_close_matches(letters(name), wanted, n=1, cutoff=0.85):
            return None
        return own_column(name)

    return _unless_taken(spelled, list(map(optional, spelled)))


def own_column(name: str) -> str | None:
    name = re.sub(r"\s+", "_", name)
    if owner := _OWNER.match(name):
        return _legal(f"opt_{owner[0].lower()}{name[owner.end() :]}")
    is_unclear = re.match(r'$|"|global_?$|(?:assay|study_variable|ms_run)[\[_]?[0-9]', name, re.IGNORECASE)
    return None if is_unclear else _legal(f"opt_global_{name}")


def _legal(name: str) -> str:
    """With only the characters that the standard allows. It stays as it is where a letter would be lost."""
    if not _ILLEGAL.search(name):
        return name
    plain = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    plain = plain.translate(_IN_WORDS)
    legal = re.sub(f"_*(?:{_ILLEGAL.pattern}_*)+", "_", plain).rstrip("_")
    return legal if plain.isascii() and OPTIONAL.fullmatch(legal) else name


def _unless_taken(names: Sequence[str], proposed: Sequence[str | None]) -> list[str]:
    new = [each or name for name, each in zip(names, proposed, strict=True)]
    counts = Counter(new)
    return [each if counts[each] == 1 else name for name, each in zip(names, new, strict=True)]


def ranks_in_m(names: Sequence[str], section: str, layout: Layout) -> list[int]:
    order = {name: rank for rank, name in enumerate(layout.sections[section])}
    # A study variable's value and variation may alternate.
    return [order.get(generic(name), len(order)) - name.startswith("abundance_variation") for name in names]


def abundance_triples(names: Sequence[str]) -> list[list[str]]:
    """In 1.0, each study variable's abundance with its stdev and std_error, which jmzTab wants side by side."""
    present = set(names)
    triples = (
        [name, *(name.replace("_study_", f"_{kind}_study_") for kind in ("stdev", "std_error"))]
        for name in names
        if "_abundance_study_variable[" in name and not name.startswith("opt_")
    )
    return [triple for triple in triples if present.issuperset(triple)]


def column_order(names: Sequence[str], section: str, layout: Layout) -> list[int] | None:
    """The columns' positions in the order in which they belong; None while any is unknown or repeated."""
    positions = {name: position for position, name in enumerate(names)}
    if len(positions) < len(names) or not all(layout.column(section, name) for name in names):
        return None
    if layout.is_m:
        return sorted(range(len(names)), key=ranks_in_m(names, section, layout).__getitem__)
    places = {
        name: (positions[triple[0]], n)
        for triple in abundance_triples(names)
        for n, name in enumerate(triple)
    }
    return sorted(range(len(names)), key=lambda position: places.get(names[position], (position, 0)))
