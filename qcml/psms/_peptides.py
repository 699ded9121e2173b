"""Between mzTab's two cells for a peptide and other spellings."""

import re
from collections import Counter

import polars as pl

from qcml import proforma
from qcml.chemistry._marks import DECOY_ACCESSION
from qcml.mztab._cells.syntax import NULL, Mod, parse_modifications
from qcml.proforma._engines.modifications import MASS, UNKNOWN, cell
from qcml.proforma._engines.peptides import parse_spelling


def peptidoforms(psms: pl.DataFrame) -> pl.Series:
    """ProForma for the `sequence` and `modifications` of a `psm_table`; null where they have no such spelling.

    Args:
        psms: A frame with those two columns.

    Returns:
        A text for each row, such as `PEPM[UNIMOD:35]K`.
    """
    return _with_peptidoforms(psms.select(pl.col("sequence", "modifications").fill_null(NULL)))["peptidoform"]


def without_decoy_mark(accession: pl.Expr) -> pl.Expr:
    """The target's accession for a decoy's, such as `sp|P02769|ALBU_BOVIN` for `rev_sp|P02769|ALBU_BOVIN`.

    Args:
        accession: An expression that gives accessions.

    Returns:
        An expression. It leaves an accession without a mark as it is.
    """
    return accession.str.replace_all(DECOY_ACCESSION, "${1}${2}")


def with_plain_sequences(psms: pl.DataFrame) -> pl.DataFrame:
    sequence = pl.col("sequence")
    written = psms.filter(sequence.str.contains("[^A-Z]"))["sequence"].unique()
    if written.is_empty():
        return psms
    residues, modifications = (
        pl.Series(each, dtype=pl.String) for each in zip(*map(_parsed, written), strict=True)
    )
    inline = sequence.replace_strict(written, modifications, default=None)
    return psms.with_columns(sequence.replace(written, residues), pl.col("modifications").fill_null(inline))


def _parsed(written: str) -> tuple[str, str | None]:
    try:
        sequence, placed = parse_spelling(written)
    except ValueError:
        return written, None
    return sequence, cell(placed) if placed else None


def _with_peptidoforms(rows: pl.DataFrame) -> pl.DataFrame:
    keys = ["sequence", "modifications"]
    is_plain = pl.col("modifications").is_in([NULL, "0", ""]) & pl.col("sequence").str.contains("^[A-Z]+$")
    distinct = rows.filter(~is_plain).select(keys).unique()
    spelled: list[str | None] = []
    for sequence, modifications in distinct.iter_rows():
        try:
            spelled.append(_peptidoform(sequence, modifications))
        except (ValueError, proforma.ProFormaError):
            spelled.append(None)
    columns = [pl.Series("peptidoform", spelled, pl.String)]
    return rows.join(distinct.hstack(columns), keys, how="left", maintain_order="left").with_columns(
        peptidoform=pl.when(is_plain).then("sequence").otherwise("peptidoform")
    )


def _peptidoform(sequence: str, modifications: str) -> str:
    """ProForma for two mzTab cells. Raises ValueError where there is none."""
    if sequence == NULL or not re.fullmatch("[A-Za-z]+", sequence):
        raise ValueError(sequence)
    residues, tags, anywhere, groups = ["", *sequence.upper(), ""], [""] * (len(sequence) + 2), "", 0
    for mod in () if modifications in (NULL, "") else parse_modifications(modifications):
        if mod.identifier is None:  # a neutral loss adds no mass
            continue
        sites = _sites(mod, len(sequence))
        if mod.identifier.startswith("SUBST:"):
            if len(sites) != 1 or not 1 <= sites[0] <= len(sequence):
                raise ValueError(mod.identifier)
            residues[sites[0]] = mod.identifier.removeprefix("SUBST:")
        elif not sites:
            anywhere += f"[{_tag(mod.identifier)}]"
        else:
            groups += len(sites) > 1
            label = f"#g{groups}" if len(sites) > 1 else ""
            for site in sites:
                tags[site] += f"[{_tag(mod.identifier) if site == sites[0] else ''}{label}]"
    body = "".join(residue + tag for residue, tag in zip(residues[1:-1], tags[1:-1], strict=True))
    return (anywhere and f"{anywhere}?") + (tags[0] and f"{tags[0]}-") + body + (tags[-1] and f"-{tags[-1]}")


def _sites(mod: Mod, length: int) -> list[int]:
    sites = list(dict.fromkeys(position for position, _ in mod.positions if position is not None))
    if any(site > length + 1 for site in sites):
        raise ValueError("a position lies beyond the sequence")
    return sites if all(position is not None for position, _ in mod.positions) else []


def _tag(identifier: str) -> str:
    change = identifier.removeprefix("CHEMMOD:")
    if identifier == UNKNOWN:
        raise ValueError(identifier)
    if change == identifier:
        return identifier
    if MASS.fullmatch(change):
        return (change if change[0] in "+-" else f"+{change}").rstrip(".")
    if re.fullmatch(r"[+-]?[0-9.]+(?:[eE][+-]?[0-9]+)?", change):
        return f"{float(change):+f}"
    if not re.fullmatch(r"(?:[+-]?[A-Z][a-z]?[0-9]*)+", change):
        raise ValueError(identifier)
    counts: Counter[str] = Counter()
    for sign, formula in re.findall(r"([+-]?)([^+-]+)", change):
        for element, count in re.findall(r"([A-Z][a-z]?)([0-9]*)", formula):
            counts[element] += int(sign + (count or "1"))
    tag = "Formula:" + "".join(f"{element}{'' if n == 1 else n}" for element, n in counts.items() if n)
    proforma.parse(f"G[{tag}]")
    return tag
