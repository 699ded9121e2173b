"""Checks modifications against the sequence, the declared modifications and the calculated m/z."""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import polars as pl

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml.chemistry._masses import PROTON, modification_mass, peptide_masses
from qcml.mztab._cells.syntax import NULL, Mod, parse_modifications
from qcml.mztab._layout import generic
from qcml.mztab._rules.context import Context, Row, Rows, double, integer
from qcml.mztab._scan import LINE

_DECLARING_KEYS = ("fixed_mod[n]", "variable_mod[n]", "assay[n]-quantification_mod[n]")
_N_TERM, _C_TERM = "<", ">"
# Wide enough for values rounded to two places, and for a hydrogen atom in place of a proton.
_MZ_TOLERANCE = 0.011
_COLUMNS = (LINE, "sequence", "modifications", "calc_mass_to_charge", "charge")
_SITES = {"key": pl.String, "identifier": pl.String, "position": pl.Int64, "allowed": pl.String}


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

    def check(self, rows: Rows) -> None:
        if not rows.has("modifications") or rows.section == "SML":
            return
        cells = rows.cells.select(name for name in _COLUMNS if name in rows.cells.columns).with_row_index(
            "row"
        )
        # Cells differ from row to row, but without their parameters they are made of few distinct items.
        bare = (
            pl.col("modifications")
            .str.replace_all(r"([0-9]|null) *\[[^\]]*\]", "$1")
            .str.replace_all(r"\[[^\]]*\]", "[]")
        )
        items = (
            cells.filter(pl.col("modifications") != NULL).with_columns(key=bare.str.split(",")).explode("key")
        )
        parsed = {text: _parsed(text) for text in items["key"].unique()}
        if faults := {
            text: found
            for text, mods in parsed.items()
            if (found := list(self._cell_faults(mods or (), rows.section)))
        }:
            faulty = items.filter(pl.col("key").is_in(list(faults))).select(LINE, modifications="key")
            rows.judge("modifications", faulty, faults.__getitem__)
        if rows.has("sequence"):
            misplaced = self._check_sites(
                rows, items.filter(pl.col("sequence").str.contains("^[A-Z]+$")), parsed
            )
            if rows.has("calc_mass_to_charge", "charge"):
                shifts = np.array([self._total_shift(mods) for mods in parsed.values()], float)
                positions = items["key"].replace_strict(
                    list(parsed), range(len(parsed)), return_dtype=pl.Int64
                )
                totals = (
                    np.bincount(items["row"].to_numpy(), shifts[positions.to_numpy()], cells.height)
                    if parsed
                    else 0.0
                )
                self._check_mz(
                    rows, cells.with_columns(shift=totals).filter(~pl.col(LINE).is_in(misplaced.implode()))
                )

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
        self, rows: Rows, cells: pl.DataFrame, parsed: dict[str, tuple[Mod, ...] | None]
    ) -> pl.Series:
        """Gives the lines whose positions lie beyond the sequence."""
        sites = [
            (
                text,
                mod.identifier or "a neutral loss",
                position,
                (self._allowed(mod.identifier) or "") if mod.identifier else "",
            )
            for text, mods in parsed.items()
            for mod in mods or ()
            for position, _ in mod.positions
            if position is not None
        ]
        placed = cells.select(LINE, "sequence", "key").join(
            pl.DataFrame(sites, _SITES, orient="row"), "key", maintain_order="left"
        )
        position, length, allowed = (
            pl.col("position"),
            pl.col("sequence").str.len_bytes().cast(pl.Int64),
            pl.col("allowed"),
        )
        beyond = placed.filter(position > length + 1).unique(LINE, keep="first", maintain_order=True)
        rows.flag("modifications", beyond, _beyond_sequence)
        placed = placed.filter((position <= length + 1) & (allowed != ""))
        placed = placed.with_columns(residue=pl.col("sequence").str.slice(position.clip(1, length) - 1, 1))
        fits = (
            allowed.str.contains(pl.col("residue"), literal=True)
            | ((position <= 1) & allowed.str.contains(_N_TERM, literal=True))
            | ((position >= length) & allowed.str.contains(_C_TERM, literal=True))
        )
        for misfits in placed.filter(~fits).partition_by("identifier"):
            rows.flag("modifications", misfits, self._wrong_site)
        return beyond[LINE]

    def _check_mz(self, rows: Rows, cells: pl.DataFrame) -> None:
        charge = integer("charge")
        mass = pl.lit(peptide_masses(cells["sequence"])) + pl.col("shift")
        cells = cells.select(
            LINE,
            "sequence",
            "modifications",
            "calc_mass_to_charge",
            charge,
            expected=(mass + charge * PROTON) / charge.abs(),
        )
        gap = double("calc_mass_to_charge") - pl.col("expected")
        rows.flag(
            "calc_mass_to_charge", cells.filter(gap.is_finite() & (gap.abs() > _MZ_TOLERANCE)), _wrong_mz
        )

    def _total_shift(self, mods: tuple[Mod, ...] | None) -> float | None:
        masses = [self._mass(mod.identifier) for mod in mods or () if mod.identifier]
        return None if mods is None or None in masses else sum(filter(None, masses), 0.0)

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
