"""From a producer's columns to the columns that all producers share."""

import re
from collections.abc import Callable
from pathlib import Path

import polars as pl

from qcml.chemistry import CONTAMINANT_ACCESSION, DECOY_ACCESSION, NEUTRON_STEP, PROTON
from qcml.proforma._engines import FLANKED
from qcml_converters._conversion.context import Context
from qcml_converters._identifications import headers, spectrum_names
from qcml_converters._identifications.producers.cells import Cells
from qcml_converters._identifications.producers.records import Producer, find

_YES = ["1", "1.0", "true", "yes", "+", "decoy", "y"]
_TAGS = r"\[(?:[^\[\]]|\[[^\[\]]*\])*\]|\((?:[^()]|\([^()]*\))*\)|<[^<>]*>|^NH2-|-COOH$|[^A-Z]"
_NO_MOBILITY = 1e-3


class Meanings:
    """Builds `columns`, an expression for each shared column that the table can fill."""

    def __init__(self, cells: Cells, producer: Producer, context: Context) -> None:
        self.cells, self.producer, self.context = cells, producer, context
        self.chosen = headers.chosen_roles(cells.name, cells.headers, context.options.columns)
        self.roles = headers.overruled(producer.roles(cells.headers), self.chosen)
        self.level = producer.level
        self.columns: dict[str, pl.Expr] = {}
        self.joined: list[Path] = []
        """The other tables that `frame` draws on."""
        for step in (self._spectra, self._peptides, self._masses, self._times, self._scores, self._proteins):
            step()
        self._amounts()

    def text(self, role: str) -> pl.Expr:
        cells = self.cells.text(self.roles[role])
        changes = () if role in self.chosen else self.producer.replace.get(role, ())
        for pattern, replacement in changes:
            cells = cells.str.replace_all(pattern, replacement)
        return pl.when(cells != "").then(cells) if changes else cells

    def number(self, role: str) -> pl.Expr:
        is_changed = role in self.producer.replace and role not in self.chosen
        return self.cells.number(self.roles[role], self.text(role) if is_changed else None)

    def frame(self) -> pl.LazyFrame:
        """A row per match. `row` is its first row in the table."""
        rows = self.cells.frame.with_row_index("\0row").select(pl.exclude("\0row"), "\0row")
        for name, cell in self.producer.left_out.items():
            if header := find(self.cells.headers, name):
                is_kept = self.cells.text(header).str.to_lowercase().ne_missing(cell.lower())
                if count := self.cells.collect(rows.select((~is_kept).sum())).item():
                    self.context.note("dropped", f'a row whose {header} is "{cell}"', count)
                rows = rows.filter(is_kept)
        rows = rows.select(**self.columns, row="\0row")
        keys: list[str] = [
            each for each in ("run", "spectrum", "scan", "peptide", "charge") if each in self.columns
        ]
        if self.producer.repeats == "fragment":
            keys += [each for each in ("is_decoy",) if each in self.columns]
            rows = rows.unique(keys, keep="first", maintain_order=True)
        elif self.producer.repeats == "protein" and "proteins" in self.columns:
            rows = rows.with_columns(pl.col("proteins").unique(maintain_order=True).str.join(";").over(keys))
            rows = rows.unique(keys, keep="first", maintain_order=True)
        return rows.with_columns(**self._marks())

    def _take(self, name: str, role: str, read: Callable[[str], pl.Expr]) -> None:
        if role in self.roles:
            self.columns[name] = read(role)

    def _whole(self, role: str) -> pl.Expr:
        return self.number(role).cast(pl.Int64, strict=False)

    def _flag(self, role: str) -> pl.Expr:
        return self.text(role).str.to_lowercase().is_in(_YES).fill_null(False)

    def _spectra(self) -> None:
        columns = self.columns
        self._take("run", "run", self.text)
        if "run" in columns and self.producer.has_free_columns:
            columns["run"] = columns["run"].str.replace(spectrum_names.SEARCH_HALF, "")
        self._take("spectrum", "spectrum", self.text)
        self._take("scan", "scan", self._whole)
        self._take("rank", "rank", self._whole)
        self._take("charge", "charge", self._whole)
        if "charge" not in columns and (flags := headers.charge_flags(self.cells.headers)):
            columns["charge"] = pl.coalesce(
                pl.when(self.cells.number(header) == 1).then(pl.lit(charge, pl.Int64))
                for header, charge in flags.items()
            )
        if "spectrum" in columns:
            parts = spectrum_names.parts(columns["spectrum"])
            for found in self.cells.sample(**parts):
                if found.name not in columns and found.count():
                    columns[found.name] = parts[found.name]

    def _peptides(self) -> None:
        written = [self.text(role) for role in ("peptide", "sequence") if role in self.roles]
        if not written:
            return
        peptide = pl.coalesce(written) if self.producer.level == "psm" else written[0]
        if self.cells.sample(peptide=peptide)["peptide"].str.contains(FLANKED).any():
            self.columns["pre"] = peptide.str.extract(FLANKED, 1).str.tail(1)
            self.columns["post"] = peptide.str.extract(FLANKED, 3).str.head(1)
            peptide = peptide.str.replace(FLANKED, "${2}")
            if self.producer.has_free_columns:
                peptide = peptide.str.replace(spectrum_names.CHARGE_AFTER_PEPTIDE, "${1}")
        self.columns["peptide"] = peptide
        if "sequence" not in self.roles:
            self.columns["sequence"] = peptide.str.replace_all(_TAGS, "")
        else:
            sequence = self.text("sequence")
            if self.producer.marks_sites_by_case:
                sequence = sequence.str.to_uppercase()
            is_plain = not self.cells.sample(sequence=sequence)["sequence"].str.contains("[^A-Z]").any()
            self.columns["sequence"] = sequence if is_plain else sequence.str.replace_all(_TAGS, "")
        self._take("modifications", "modifications", self.text)
        if "modification_sites" in self.roles and "modifications" in self.roles:
            self.columns["modifications"] += " at " + self.text("modification_sites")
        for role in ("pre", "post"):
            self._take(role, role, self.text)

    def _masses(self) -> None:
        columns = self.columns
        self._take("exp_mz", "mz", self.number)
        self._take("calc_mz", "calc_mz", self.number)
        self._take("calc_mass", "calc_mass", self.number)
        self._take("calc_mass", "calc_mh", lambda role: self.number(role) - PROTON)
        for role in ("error_ppm", "calibrated_error_ppm", "absolute_fragment_error_ppm"):
            self._take(role, role, self.number)
        for unit in ("ppm", "da"):
            self._take(f"fragment_error_{unit}", f"fragment_errors_{unit}", self._median)
        if "charge" not in columns:
            return
        charge = pl.when(columns["charge"] != 0).then(columns["charge"])
        if "exp_mz" not in columns and "mass" in self.roles:
            columns["exp_mz"] = (self.number("mass") + charge * PROTON) / charge.abs()
        if "calc_mz" not in columns and "calc_mass" in columns:
            columns["calc_mz"] = (columns["calc_mass"] + charge * PROTON) / charge.abs()
        if "calc_mz" not in columns and {"exp_mz", "error_ppm"} <= columns.keys():
            isotopes = self.number("isotope_error") if "isotope_error" in self.roles else pl.lit(0)
            monoisotopic = columns["exp_mz"] - isotopes * NEUTRON_STEP / charge.abs()
            columns["calc_mz"] = monoisotopic / (1 + columns["error_ppm"] / 1e6)
        if {"exp_mz", "calc_mz"} <= columns.keys() and "error_ppm" not in columns:
            is_copy = self.cells.sample(same=columns["exp_mz"] == columns["calc_mz"])["same"]
            if is_copy.count() and is_copy.all() and self.level == "precursor":
                self.context.note("missing", "the observed m/z only repeats the library's, and is not used")
                del columns["exp_mz"]
        if "calc_mz" in columns:
            if "exp_mz" in columns and ("error_ppm" not in columns or self.chosen.keys() & headers.MASSES):
                columns["error_ppm"] = _error(columns["exp_mz"], columns["calc_mz"])
            if "calibrated_mz" in self.roles:
                calibrated = self.number("calibrated_mz")
                calibrated = pl.when(calibrated > 0).then(calibrated)
                columns["calibrated_error_ppm"] = _error(calibrated, columns["calc_mz"])

    def _median(self, role: str) -> pl.Expr:
        items = self.text(role).str.replace_all(",", ".", literal=True).str.split(";")
        return items.cast(pl.List(pl.Float64), strict=False).list.median()

    def _times(self) -> None:
        for name, role in (
            ("time_s", "rt"),
            ("peak_width_s", "peak_width"),
            ("peak_length_s", "peak_length"),
        ):
            self._take(name, role, self.number)
            self._take(name, f"{role}_minutes", lambda each: self.number(each) * 60)
        if {"start_minutes", "stop_minutes"} <= self.roles.keys():
            self.columns["peak_length_s"] = (self.number("stop_minutes") - self.number("start_minutes")) * 60
        if "rt_of_mgf" in self.roles and "time_s" not in self.columns:
            runs = self.cells.sample(run=self.columns.get("run", pl.lit("")))["run"]
            if runs.str.contains(r"(?i)\.mgf$").all():
                seconds = self.number("rt_of_mgf")
                self.columns["time_s"] = pl.when(seconds >= 0).then(seconds)
        if "time_s" not in self.columns:
            headers.note_unclear_time(self.cells.headers, self.context.note)
        self._take("irt", "irt", self.number)
        if "mobility" in self.roles:
            mobility = self.number("mobility")
            self.columns["mobility"] = pl.when(mobility > _NO_MOBILITY).then(mobility)

    def _scores(self) -> None:
        sign = -1 if self.producer.lower_is_better else 1
        self._take("score", "score", lambda role: self.number(role) * sign)
        self._take("q_value", "qvalue", self.number)
        self._take("pep", "pep", self.number)
        self._take(
            "is_decoy", "label", lambda role: self.text(role).str.contains(r"(?i)^(?:-1|0|false|decoy)")
        )
        self._take("is_decoy", "decoy", self._flag)
        self._take("is_contaminant", "contaminant", self._flag)

    def _proteins(self) -> None:
        lists = [self.text(role) for role in ("proteins", "more_proteins") if role in self.roles]
        if len(lists) == 2:
            joined = pl.concat_str(lists, separator=";", ignore_nulls=True)
            self.columns["proteins"] = pl.when(joined != "").then(joined)
        elif lists:
            self.columns["proteins"] = lists[0]
        self._take("protein_group", "protein_group", self.text)

    def _marks(self) -> dict[str, pl.Expr]:
        """What the accessions tell, where no column does."""
        if "proteins" not in self.columns:
            return {}
        proteins = pl.col("proteins")
        marks = {
            "is_decoy": proteins.str.split(";")
            .list.eval(pl.element().str.contains(DECOY_ACCESSION))
            .list.all(),
            "is_contaminant": proteins.str.replace_all(";", "|", literal=True).str.contains(
                CONTAMINANT_ACCESSION
            ),
        }
        return {name: mark.fill_null(False) for name, mark in marks.items() if name not in self.columns}

    def _amounts(self) -> None:
        if "intensity" in self.roles:
            intensity = self.number("intensity")
            self.columns["intensity"] = pl.when(intensity > 0).then(intensity)
        for pattern in self.producer.reporters:
            if channels := [each for each in self.cells.headers if re.fullmatch(pattern, headers.key(each))]:
                self.columns |= {
                    f"reporter_{n}": self.cells.number(each) for n, each in enumerate(channels, 1)
                }
                return


def _error(observed: pl.Expr, calculated: pl.Expr) -> pl.Expr:
    return (observed - calculated) / calculated * 1e6
