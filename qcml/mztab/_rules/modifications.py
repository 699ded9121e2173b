"""Checks modifications against the sequence, the declared modifications and the calculated m/z."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import polars as pl

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml.chemistry._masses import PROTON, RESIDUES, WATER, modification_mass, peptide_masses
from qcml.mztab._cells.syntax import NULL, Mod, parse_modifications
from qcml.mztab._layout import generic
from qcml.mztab._rules.context import Context, Row, Rows
from qcml.mztab._scan import LINE

_DECLARING_KEYS = ("fixed_mod[n]", "variable_mod[n]", "assay[n]-quantification_mod[n]")
_N_TERM, _C_TERM = "<", ">"
# Wide enough for values rounded to two places, and for a hydrogen atom in place of a proton.
_MZ_TOLERANCE = 0.011
_COLUMNS = (LINE, "sequence", "modifications", "calc_mass_to_charge", "charge")
_FEW_ROWS = 1000
_SITES = {"key": pl.String, "identifier": pl.String, "position": pl.Int64, "allowed": pl.String}


class _Item(NamedTuple):
    """What one item of a cell, such as `3-UNIMOD:35`, tells without its row."""

    faults: list[Fault]
    sites: list[tuple[str, str, int, str]]
    """Rows of `_SITES`."""
    shift: float
    """NaN if it is not known."""


class ModificationRules:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._declared: dict[str, list[str]] = {}
        """Per modification, the residues and termini of each declaration; empty where it names none."""
        for key in context.values:
            if generic(key) in _DECLARING_KEYS and (param := context.param(key)):
                self._declared.setdefault(param.accession or param.name, []).append(self._declared_sites(key))
        self._mass = lru_cache(4096)(lambda identifier: modification_mass(identifier, context.known))
        self._allowed = lru_cache(4096)(self._allowed_sites)
        self._item = lru_cache(4096)(self._judged_item)

    def check(self, rows: Rows) -> None:
        if not rows.has("modifications") or rows.section == "SML":
            return
        cells = rows.cells[[name for name in _COLUMNS if name in rows.cells.columns]]
        items = _items(cells)
        judged = {key: self._item(key, rows.section) for key in items["key"].unique()}
        if faults := {key: item.faults for key, item in judged.items() if item.faults}:
            faulty = items.filter(pl.col("key").is_in(list(faults))).select(LINE, modifications="key")
            rows.judge("modifications", faulty, faults.__getitem__)
        if not rows.has("sequence"):
            return
        sites = [site for item in judged.values() for site in item.sites]
        misplaced = self._check_sites(rows, items, sites) if sites else []
        if rows.has("calc_mass_to_charge", "charge"):
            cells = cells.hstack([_total_shifts(items, judged, cells.height)])
            self._check_mz(rows, cells.filter(~pl.col(LINE).is_in(misplaced)) if misplaced else cells)

    def _judged_item(self, text: str, section: str) -> _Item:
        mods = _parsed(text)
        sites = [
            (
                text,
                mod.identifier or "a neutral loss",
                position,
                (self._allowed(mod.identifier) or "") if mod.identifier else "",
            )
            for mod in mods or ()
            for position, _ in mod.positions
            if position is not None
        ]
        return _Item(list(self._cell_faults(mods or (), section)), sites, self._total_shift(mods))

    def _cell_faults(self, mods: tuple[Mod, ...], section: str) -> Iterator[Fault]:
        for mod in mods:
            identifier = mod.identifier
            if identifier is None:
                continue
            # Of a protein's modifications, section 6.3 shows both forms that section 5.8 forbids.
            if not mod.positions and section != "PRT":
                yield Fault(
                    "MZTAB_VALUE_FORM",
                    f"{identifier} has no position",
                    f"write null-{identifier} if it is not known",
                    "position",
                    identifier,
                )
            elif len(mod.positions) > 1 and section == "PRT":
                hint = "give ambiguous sites in the PSM or PEP section"
                yield Fault(
                    "MZTAB_VALUE_FORM",
                    f"{identifier} has several possible positions in a protein",
                    hint,
                    "position",
                    identifier,
                    doubtful=True,
                )
            if self._declared and self._allowed(identifier) is None and self._mass(identifier) is not None:
                message = f"{self._shown(identifier)} is not among the declared modifications"
                yield Fault(
                    "MZTAB_MOD_UNDECLARED",
                    message,
                    None,
                    "CHEMMOD" if "CHEMMOD" in identifier else identifier,
                    identifier,
                )

    def _check_sites(
        self, rows: Rows, items: pl.DataFrame, sites: list[tuple[str, str, int, str]]
    ) -> list[int]:
        """Gives the lines whose positions lie beyond the sequence."""
        columns = pl.DataFrame(list(map(list, zip(*sites, strict=True))), _SITES, orient="col")
        placed = items[[LINE, "sequence", "key"]].join(columns, "key", maintain_order="left")
        position, length, allowed = (
            pl.col("position"),
            pl.col("sequence").str.len_bytes().cast(pl.Int64),
            pl.col("allowed"),
        )
        residue = pl.col("sequence").str.slice(position.clip(1, length.clip(1)) - 1, 1)
        is_beyond = position > length + 1
        fits = (
            (allowed == "")
            | allowed.str.contains(pl.col("residue"), literal=True)
            | ((position <= 1) & allowed.str.contains(_N_TERM, literal=True))
            | ((position >= length) & allowed.str.contains(_C_TERM, literal=True))
        )
        faulty = placed.with_columns(residue=residue).filter(is_beyond | ~fits)
        if faulty.is_empty():
            return []
        faulty = faulty.filter(pl.col("sequence").str.contains("^[A-Z]+$"))
        beyond = faulty.filter(is_beyond).unique(LINE, keep="first", maintain_order=True)
        rows.flag("modifications", beyond, _beyond_sequence)
        for misfits in faulty.filter(~is_beyond).partition_by("identifier"):
            rows.flag("modifications", misfits, self._wrong_site)
        return beyond[LINE].to_list()

    def _check_mz(self, rows: Rows, cells: pl.DataFrame) -> None:
        charge = cells["charge"].cast(pl.Int64, strict=False)
        mass = _masses(cells["sequence"]) + cells["shift"]
        expected = (mass + charge * PROTON) / charge.abs()
        gap = cells["calc_mass_to_charge"].cast(pl.Float64, strict=False) - expected
        is_wrong = (gap.abs() > _MZ_TOLERANCE) & gap.is_finite()
        if is_wrong.any():
            cells = cells.with_columns(charge, expected=expected)
            rows.flag("calc_mass_to_charge", cells.filter(is_wrong), _wrong_mz)

    def _total_shift(self, mods: tuple[Mod, ...] | None) -> float:
        masses = [self._mass(mod.identifier) for mod in mods or () if mod.identifier]
        return math.nan if mods is None or None in masses else sum(filter(None, masses), 0.0)

    def _declared_sites(self, key: str) -> str:
        site = self._context.values.get(f"{key}-site", "")
        letters = re.findall(r"(?<![\w-])[A-WYZ](?![\w-])", site)
        where = (site if letters else site + self._context.values.get(f"{key}-position", "")).lower()
        return "".join(letters) or (_N_TERM * ("n-term" in where) + _C_TERM * ("c-term" in where))

    def _allowed_sites(self, identifier: str) -> str | None:
        """None if the modification is not declared, under this or another name of the same mass; empty if anywhere."""
        mass = self._mass(identifier)
        same = [
            name
            for name in self._declared
            if name == identifier or (mass and abs((self._mass(name) or 0) - mass) < 0.005)
        ]
        declarations = [sites for name in same for sites in self._declared[name]]
        if all(declarations):
            return "".join(declarations) or None
        term = self._context.known.get(identifier)
        possible = (
            "".join({"N-term": _N_TERM, "C-term": _C_TERM}.get(site, site) for site in term.sites)
            if term
            else ""
        )
        return possible and possible + "".join(declarations)

    def _wrong_site(self, row: Row) -> Fault:
        names = {_N_TERM: "the N terminus", _C_TERM: "the C terminus"}
        sites = ", ".join(names.get(site, site) for site in dict.fromkeys(row["allowed"]))
        site = f"{row['residue']}{row['position']} of {row['sequence']}"
        message = f"{self._shown(row['identifier'])} is on {site}, but belongs on {sites}"
        return Fault("MZTAB_MOD_SITE", message, None, row["identifier"], row["key"])

    def _shown(self, identifier: str) -> str:
        term = self._context.known.get(identifier)
        return f"{identifier} {quoted(term.name)}" if term else identifier


def _items(cells: pl.DataFrame) -> pl.DataFrame:
    """A row for each item of each cell. Cells differ, but without their parameters they have few distinct items."""
    names = [name for name in (LINE, "sequence", "modifications") if name in cells.columns]
    modified = cells[names].with_row_index("row").filter(cells["modifications"] != NULL)
    bare = pl.col("modifications")
    if modified["modifications"].str.contains("[", literal=True).any():
        bare = bare.str.replace_all(r"([0-9]|null) *\[[^\]]*\]", "$1").str.replace_all(r"\[[^\]]*\]", "[]")
    return modified.with_columns(key=bare.str.split(",")).drop("modifications").explode("key")


def _total_shifts(items: pl.DataFrame, judged: dict[str, _Item], height: int) -> pl.Series:
    """The mass that each row's modifications add."""
    totals = pl.Series("shift", [0.0]).new_from_index(0, height)
    if not judged:
        return totals
    shifts = [item.shift for item in judged.values()]
    known = pl.DataFrame([pl.Series("key", list(judged), pl.String), pl.Series("shift", shifts, pl.Float64)])
    placed = items[["row", "key"]].join(known, "key", maintain_order="left")
    sums = placed.group_by("row").agg(pl.sum("shift"))
    return totals.scatter(sums["row"], sums["shift"])


def _masses(sequences: pl.Series) -> pl.Series:
    """A few are added up sooner than numpy is imported."""
    if len(sequences) > _FEW_ROWS:
        return peptide_masses(sequences)
    residues = (sum(RESIDUES.get(letter, math.nan) for letter in each) for each in sequences)
    return pl.Series([total + WATER for total in residues], dtype=pl.Float64)


def _parsed(text: str) -> tuple[Mod, ...] | None:
    """None for an item that does not parse, which is reported as such."""
    try:
        return parse_modifications(text.replace("[]", "[,,neutral loss,]"))
    except ValueError:
        return None


def _beyond_sequence(row: Row) -> Fault:
    sequence = row["sequence"]
    message = (
        f"{row['identifier']} is at position {row['position']}, but {sequence} has {len(sequence)} residues"
    )
    return Fault("MZTAB_MOD_POSITION", message, None, "modifications", row["key"])


def _wrong_mz(row: Row) -> Fault:
    given, expected = float(row["calc_mass_to_charge"]), row["expected"]
    gap = f"{(given - expected) * abs(row['charge']):+.3f} Da"
    peptide = f"{row['sequence']} with its modifications at charge {row['charge']}"
    message = f"calc_mass_to_charge is {given:.4f}, but {peptide} gives {expected:.4f} ({gap})"
    return Fault("MZTAB_MASS", message, None, "calc_mass_to_charge", row["calc_mass_to_charge"])
