"""The PSM section, sorted into what mzIdentML holds apart: proteins, peptides, evidence and matches."""

import re
from collections.abc import Iterable
from typing import Any

import polars as pl

import qcml
from qcml.chemistry import DECOY_COLUMN
from qcml.mztab import Modification, MzTab, Section
from qcml_converters._conversion.context import Context

RANK, PASSES = "opt_global_rank", "opt_global_pass_threshold"
PROTEIN = ("accession", "database", "database_version")
PLACE = ("pre", "post", "start", "end")
_KNOWN = (
    "PSM_ID", "sequence", "modifications", "spectra_ref", "search_engine", "retention_time", "charge",
    "exp_mass_to_charge", "calc_mass_to_charge", "unique", *PROTEIN, *PLACE, RANK, PASSES, DECOY_COLUMN,
)  # fmt: skip
_TRUTHS = {"1": "true", "true": "true", "0": "false", "false": "false"}
_NUMBER = r"^[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?$"


def cells(section: Section, wanted: Iterable[str]) -> pl.DataFrame:
    """The text of a section with nulls, and with an empty column for each wanted one that it lacks."""
    text = section.text.select(pl.all().str.strip_chars())
    text = text.select(pl.when(~pl.all().str.to_lowercase().is_in(["null", ""])).then(pl.all()))
    return text.with_columns(
        pl.lit(None, pl.String).alias(name) for name in wanted if name not in text.columns
    )


def parsed(column: pl.Series) -> dict[str | None, Any]:
    """The typed value of each distinct cell of a PSM column."""
    distinct, holder = column.unique(maintain_order=True), MzTab()
    holder["PSM"] = {column.name: distinct}
    return {text: row[column.name] for text, row in zip(distinct, holder["PSM"], strict=True)}


class Table:
    """`rows` has a row per match and place in a protein, with the numbers `match`, `peptide`, `protein` and `evidence`."""

    def __init__(self, document: MzTab, context: Context) -> None:
        self._note = context.note
        rows = cells(document["PSM"], _KNOWN)
        self.others = [name for name in rows.columns if name not in _KNOWN and rows[name].is_not_null().any()]
        rows = self._with_spectra(self._cleaned(rows), set(document.metadata.runs))
        if rows.is_empty():
            raise qcml.WriteError(
                "mzIdentML needs a PSM with a sequence and a spectrum, and the source has none"
            )
        # Some producers number rows and not matches, or start again in each run, so PSM_ID alone tells nothing.
        scores = [name for name in self.others if name.startswith("search_engine_score")]
        match = ["run", "spectrum", "peptide", "search_engine", "charge", "exp_mass_to_charge", RANK, *scores]
        self.modifications = parsed(rows["modifications"])
        forms = {cell: self._form(value) for cell, value in self.modifications.items()}
        form = pl.Series("form", [forms[cell] for cell in rows["modifications"]])
        rows = _numbered(rows.with_columns(form), "peptide", ["sequence", "form"])
        rows = _numbered(_numbered(rows, "match", match), "protein", PROTEIN)
        self.rows = _numbered(rows, "evidence", ["peptide", "protein", *PLACE])
        self.placed = self.rows.drop_nulls("accession")
        self._note_differences()

    def matches(self) -> pl.DataFrame:
        """A row per match, with the list of its `evidence`."""
        evidence = self.placed.group_by("match").agg(pl.col("evidence").unique(maintain_order=True))
        firsts = self.rows.drop("evidence").unique("match", keep="first", maintain_order=True)
        return _numbered(
            firsts.join(evidence, "match", how="left", maintain_order="left"), "result", ["run", "spectrum"]
        )

    def _form(self, modifications: list[Modification] | str | None) -> str:
        """What mzIdentML keeps of a cell. Cells that differ in nothing else are one peptide."""
        if isinstance(modifications, str):
            return modifications
        kept = []
        for each in modifications or ():
            if each.neutral_loss or not each.identifier:
                self._note("dropped", "a neutral loss")
            if len(each.sites) > 1:
                self._note(
                    "dropped", "the possible sites of a modification; it is written without a location"
                )
            elif each.sites and each.sites[0].score:
                self._note("dropped", "the score of a modification's site")
            if each.identifier:
                kept.append(f"{only_position(each)}-{each.identifier}")
        return ",".join(sorted(kept))

    def _cleaned(self, rows: pl.DataFrame) -> pl.DataFrame:
        whole = r"^[+-]?[0-9]{1,9}$"
        rows = rows.with_columns(
            pl.col("charge", "start", "end", RANK).str.replace(r"\.0*$", ""),
            pl.col(PASSES, DECOY_COLUMN).str.to_lowercase().replace(_TRUTHS),
        )
        forms = {
            **dict.fromkeys(("charge", "start", "end", RANK), whole),
            **dict.fromkeys(("exp_mass_to_charge", "calc_mass_to_charge"), _NUMBER),
            **dict.fromkeys(("pre", "post"), "^[A-Z?-]$"),
            **dict.fromkeys((PASSES, DECOY_COLUMN), "^(?:true|false)$"),
            "retention_time": _NUMBER,
        }
        for name, form in forms.items():
            fits = rows[name].str.contains(form)
            if count := int((~fits).sum()):
                self._note(
                    "dropped",
                    f"a cell of {name} that is not one value of the type that mzIdentML takes",
                    count,
                )
                rows = rows.with_columns(pl.when(fits).then(pl.col(name)).alias(name))
        kept = rows.filter(pl.col("sequence").str.contains("^[A-Z]+$"))
        if count := rows.height - kept.height:
            self._note("dropped", "a PSM row whose sequence is absent or not plain capital letters", count)
        return kept

    def _with_spectra(self, rows: pl.DataFrame, runs: set[int]) -> pl.DataFrame:
        references = pl.col("spectra_ref").str.replace_all(r"\s*\|\s*ms_run\[", "\tms_run[").str.split("\t")
        rows = rows.with_columns(references)
        if count := int((rows["spectra_ref"].list.len() > 1).sum()):
            self._note("mapped", "a PSM row with several spectra became a match for each", count)
        parts = pl.col("spectra_ref").str.extract_groups(r"^ms_run\[(?<run>[0-9]{1,9})\]:\s*(?<spectrum>.+)$")
        rows = rows.explode("spectra_ref").with_columns(parts).unnest("spectra_ref")
        kept = rows.with_columns(pl.col("run").cast(pl.Int64)).filter(pl.col("run").is_in(sorted(runs)))
        if count := rows.height - kept.height:
            self._note("dropped", "a PSM row that names no spectrum of a declared ms_run", count)
        return kept

    def _note_differences(self) -> None:
        """mzIdentML holds these values once, where mzTab repeats them in each row."""
        shared = {
            "match": ["calc_mass_to_charge", "retention_time", PASSES, *self.others],
            "evidence": [DECOY_COLUMN],
        }
        for key, names in shared.items():
            differing = self.rows.group_by(key).agg(pl.col(names).n_unique() > 1).drop(key).sum()
            for name, count in differing.row(0, named=True).items():
                if count:
                    self._note(
                        "dropped", f"further values of {name}, where the rows of one {key} differ", count
                    )
        if count := self.rows.group_by("match").agg(pl.col("PSM_ID").n_unique() > 1)["PSM_ID"].sum():
            self._note("mapped", "PSMs that differ only in PSM_ID and protein became one match", int(count))


def only_position(modification: Modification) -> int | None:
    return modification.sites[0].position if len(modification.sites) == 1 else None


def term_of_column(name: str) -> tuple[str, str]:
    """The accession and the name in the header of an optional column."""
    match = re.fullmatch(r"opt_global_cv_([A-Za-z]+:[0-9]+)_(.*)", name)
    return (match[1], match[2]) if match else ("", name.removeprefix("opt_global_"))


def _numbered(rows: pl.DataFrame, name: str, keys: Iterable[str]) -> pl.DataFrame:
    """Numbers the distinct combinations from 1, in the order in which they first stand."""
    keys = list(keys)
    numbers = rows.select(keys).unique(maintain_order=True).with_row_index(name, 1)
    return rows.join(numbers, keys, how="left", nulls_equal=True, maintain_order="left")
