"""Modifications that stand inside a sequence, or that are given by name."""

import re
from functools import cache, lru_cache

import polars as pl

from qcml.mztab._cells.syntax import NULL, parse_modifications
from qcml.proforma._engines.modifications import MASS, Modifications, cell, mass_of
from qcml.proforma._engines.peptides import parse_peptide

# As Casanovo writes it: 3-Oxidation (M):UNIMOD:35. The name or the accession may be absent.
_NAMED = re.compile(r"([0-9]{1,9}|null)-(?:(.+?)(?: \([^()]+\))?)??:?((?:UNIMOD|MOD):[0-9]+|CHEMMOD:\S+)?")
_SAME_MASS = 0.01


class _AsWritten(Modifications):
    """Takes a tag at its word: a mass stays a mass, since several modifications may have it."""

    def _by_tag(self, tag: str, site: str, terminus: str = "") -> str:
        tag = tag.strip()
        if re.fullmatch(r"[+-][0-9]{1,6}\.[0-9]+", tag):
            return f"CHEMMOD:{tag}"
        # Without a sign a mass may include its residue, and without decimals it is only nominal.
        if MASS.fullmatch(tag) or mass_of(found := super()._by_tag(tag, site, terminus)) is None:
            raise ValueError(f'"{tag}" is no certain modification')
        return found


@cache
def _known() -> Modifications:
    return _AsWritten(lambda kind, message: None)


@lru_cache(maxsize=1 << 16)
def taken_out(sequence: str, listed: str) -> tuple[str, str] | None:
    """The plain sequence and its modifications cell. None if a tag is unknown, or the two cells disagree."""
    try:
        plain, placed = parse_peptide(sequence.strip().strip("_"), _known())
        listed = by_accession(listed.strip())
        mods = () if listed.lower() in (NULL, "") else parse_modifications(listed)
    except ValueError:
        return None
    if not placed:
        return None
    if not mods:
        return plain, cell(placed)
    # Programs differ on whether a change at an end belongs to the terminus or to its residue.
    in_cell = [
        (min(max(position, 1), len(plain)), mass_of(mod.identifier))
        for mod in mods
        for position, _ in mod.positions
        if mod.identifier and position is not None
    ]
    for position, identifier in placed:
        site = min(max(position, 1), len(plain)) if isinstance(position, int) else None
        mass = mass_of(identifier) or 0
        same = [each for each in in_cell if each[0] == site and abs((each[1] or 0) - mass) < _SAME_MASS]
        if not same:
            return None
        in_cell.remove(same[0])
    return plain, listed


def moved_modifications(cells: pl.DataFrame) -> pl.DataFrame:
    """The rows whose modifications can leave the sequence: `row`, the old cells, `plain` and `listed`."""
    names = ["sequence", "modifications"]
    schema = dict.fromkeys([*names, "plain", "listed"], pl.String)
    if not set(names) <= set(cells.columns):
        return pl.DataFrame(schema={"row": pl.UInt32, **schema})
    odd = cells.select(names).with_row_index("row").filter(pl.col("sequence").str.contains(r"[\[(+-]"))
    found = [(*old, *new) for old in odd.select(names).unique().iter_rows() if (new := taken_out(*old))]
    return odd.join(pl.DataFrame(found, schema, orient="row"), names, maintain_order="left")


def by_accession(text: str) -> str:
    """A modifications cell with accessions for names. It stays as it is unless every item is understood."""
    if "[" in text or not re.search(r"[0-9l]-(?!UNIMOD:|MOD:|CHEMMOD:|SUBST:)|;", text):
        return text
    items = []
    for item in re.split(r" *[;,] *(?=(?:[0-9]+|null)-)", text):
        if not (match := _NAMED.fullmatch(item)):
            return text
        position, name, identifier = match.groups()
        named = _known().by_name(name, "") if name and not MASS.fullmatch(name) else None
        masses = [mass_of(each) or 0 for each in (named, identifier) if each]
        if not masses or max(masses) - min(masses) > _SAME_MASS:
            return text
        items.append(f"{position}-{identifier or named}")
    return ",".join(items)
