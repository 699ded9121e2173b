"""What the readers of search results gather, and how it becomes mzTab."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from qcml import Parameter
from qcml._core import base_name
from qcml.chemistry import DECOY_ACCESSION, DECOY_COLUMN, PROTON
from qcml.mztab import MzTab
from qcml.mztab._cells import spell
from qcml.proforma._engines import Modifications
from qcml_converters._conversion.context import Context
from qcml_converters._identifications import runs, terms
from qcml_converters._identifications.proteins import Group, add_section

PROTEIN_COLUMNS = ("accession", "database", "database_version", "pre", "post", "start", "end")
_PSM_COLUMNS = (
    "sequence", "modifications", "search_engine", "retention_time", "charge", "exp_mass_to_charge",
    "calc_mass_to_charge",
)  # fmt: skip
_WORKING_COLUMNS = {
    "run": pl.Int64, "spectrum": pl.String, "scan": pl.Int64, "title": pl.String, "decoy": pl.Int8,
    "rank": pl.String, "pass_threshold": pl.String,
}  # fmt: skip
_OF_REFERENCES = (
    "PSM_ID", "run", "spectrum", "scan", "title", "retention_time", "exp_mass_to_charge", "charge",
)  # fmt: skip
_BATCH = 20_000


def mass_to_charge(mass: pl.Expr, charge: pl.Expr) -> pl.Expr:
    return pl.when(charge != 0).then((mass + charge * PROTON) / charge.abs()).round(6)


class Rows:
    """Gathers rows of text with any keys, and holds them as columns."""

    def __init__(self) -> None:
        self._rows: list[dict[str, str | None]] = []
        self._frames: list[pl.DataFrame] = []
        self.count = 0

    def add(self, row: dict[str, str | None]) -> None:
        self._rows.append(row)
        self.count += 1
        if len(self._rows) == _BATCH:
            self._pack()

    def frame(self) -> pl.DataFrame:
        self._pack()
        return pl.concat(self._frames, how="diagonal")

    def _pack(self) -> None:
        names = dict.fromkeys(name for row in self._rows for name in row)
        self._frames.append(pl.DataFrame(self._rows, dict.fromkeys(names, pl.String)))
        self._rows = []


class Results:
    """The facts about one search, apart from its rows."""

    def __init__(self, source: str, context: Context) -> None:
        self.context = context
        self.modifications = Modifications(context.note)
        self.runs: list[runs.SearchedRun] = []
        self.software: list[Parameter] = []
        self.settings: dict[int, list[str]] = {}
        """By position in `software`."""
        self.title: str | None = None
        self.groups: list[Group] = []
        """The source's own protein groups."""
        self.has_spectra = True
        """False for the precursors of DIA."""
        self._name = base_name(source)
        self._scores: dict[tuple[str, str], str] = {}

    def score_column(self, score: Parameter) -> str:
        name = f"search_engine_score[{len(self._scores) + 1}]"
        return self._scores.setdefault((score.accession, score.name), name)

    def add_software(self, software: Parameter, settings: list[str] | None = None) -> None:
        if software not in self.software:
            self.software.append(software)
        self.settings.setdefault(self.software.index(software), []).extend(settings or ())

    def document(self, psms: pl.DataFrame, proteins: pl.DataFrame) -> MzTab:
        """`psms` has a row per PSM, and `proteins` one per PSM and protein; `PSM_ID` joins them."""
        self._complete_software()
        if not self._scores:
            self.context.note("stand-in", '"unknown score", since the source has no scores')
            psms = psms.with_columns(
                pl.lit(None, pl.String).alias(self.score_column(terms.term("", "unknown score")))
            )
        psms = _with(psms, {"PSM_ID": pl.Int64, **dict.fromkeys(_PSM_COLUMNS, pl.String), **_WORKING_COLUMNS})
        proteins = _with(proteins, {"PSM_ID": pl.Int64, **dict.fromkeys(PROTEIN_COLUMNS, pl.String)})
        psms, described = self._with_references(psms)
        document = MzTab("1.0.0", {**dict(self._metadata()), **described})
        if psms.is_empty():
            self.context.note("missing", "the source holds no PSMs")
        document["PSM"] = self._table(psms, proteins)
        if self.context._wants_proteins:
            add_section(document, self.groups, self.context)
        return document

    def _complete_software(self) -> None:
        options = self.context.options
        if not self.software and not options.software:
            self.context.note(
                "stand-in", '"analysis software" for the search engine; name it with --software'
            )
            self.add_software(terms.term("MS:1001456"))
        elif options.software:
            given = terms.software(options.software, options.software_version)
            self.software = [given if each.name == given.name else each for each in self.software]
            self.add_software(given)

    def _with_references(self, psms: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, Any]]:
        self.runs = self.runs or [runs.SearchedRun()]
        runs.assign_peak_files(self.runs, self.context)
        # Sorting by run and back again copies every column twice, so only those that matter take part.
        psms = psms.with_columns(pl.col("run").fill_null(1))
        psms = psms if psms["PSM_ID"].is_sorted() else psms.sort("PSM_ID")
        by_run = psms.select(_OF_REFERENCES).partition_by("run", as_dict=True)
        parts = []
        described: dict[str, Any] = {}
        for index, run in enumerate(self.runs, 1):
            part = runs.native_ids(
                by_run.get((index,), psms.select(_OF_REFERENCES).clear()), run, self.context
            )
            example = next(iter(part["spectrum"].drop_nulls().head(1)), None)
            described |= dict(runs.describe(index, run, example, self.context))
            parts.append(part.with_columns(spectra_ref=f"ms_run[{index}]:" + pl.col("spectrum")))
        found = pl.concat(
            part.select("PSM_ID", "spectrum", "retention_time", "spectra_ref") for part in parts
        )
        found = found.sort("PSM_ID")
        if found.height < psms.height:  # a PSM may name a run that the source does not declare
            psms = psms.filter(pl.col("run").is_between(1, len(self.runs)))
        psms = psms.with_columns(found)
        if not self.has_spectra:
            self.context.note("missing", "the rows are precursors and not PSMs, so they refer to no spectra")
        elif lacking := psms["spectra_ref"].null_count():
            self.context.note("missing", "a PSM names no spectrum", lacking)
        return psms, described

    def _metadata(self) -> Iterator[tuple[str, Any]]:
        if not self.title:
            self.context.note("stand-in", "the source's file name for the title")
        yield "mzTab-mode", "Summary"
        yield "mzTab-type", "Identification"
        yield "title", self.title or self._name
        yield (
            "description",
            f"{'Peptide-spectrum matches' if self.has_spectra else 'Precursors'} converted from {self._name}",
        )
        for index, software in enumerate(self.software):
            yield f"software[{index + 1}]", software
            for number, setting in enumerate(dict.fromkeys(self.settings.get(index, ())), 1):
                yield f"software[{index + 1}]-setting[{number}]", setting
        for (accession, name), column in self._scores.items():
            yield f"psm_{column}", Parameter(accession=accession, name=name)
        yield from self.modifications.metadata()

    def _only_engine(self) -> str | None:
        """For the PSMs that name none. Among several programs, the first may be a file converter."""
        options = self.context.options
        if len(self.software) == 1:
            return spell(self.software[0])
        return spell(terms.software(options.software, options.software_version)) if options.software else None

    def _table(self, psms: pl.DataFrame, proteins: pl.DataFrame) -> pl.DataFrame:
        accession = pl.col("accession")
        proteins = proteins.filter(accession.is_not_null() | accession.is_null().all().over("PSM_ID"))
        proteins = proteins.unique(maintain_order=True)
        summary = (
            proteins.drop_nulls("accession")
            .with_columns(marked=accession.str.contains(DECOY_ACCESSION))
            .group_by("PSM_ID")
            .agg(pl.col("marked").all(), unique=(accession.n_unique() == 1).cast(pl.Int8))
        )
        summary = psms.select("PSM_ID").join(summary, "PSM_ID", how="left", maintain_order="left")
        psms = psms.with_columns(summary.drop("PSM_ID"))
        if by_name := psms.filter(pl.col("decoy").is_null() & pl.col("marked")).height:
            self.context.note(
                "assumed", "a PSM is a decoy, since all its accessions are marked as such", by_name
            )
        # OpenMS 2.6 flags each peptide with several proteins as a decoy.
        flagged = psms.filter(pl.col("decoy") == 1)["marked"]
        if flagged.any() and (doubtful := int((~flagged).sum())):
            message = (
                "a PSM is a decoy as the source says, though unlike other decoys it has a target's accession"
            )
            self.context.note("assumed", message, doubtful)
        optional = [pl.col(name) for name in psms.columns if name.startswith("opt_")]
        if psms["title"].is_not_null().any():
            optional.append(pl.col("title").alias(terms.optional_column("spectrum title", "MS:1000796")))
        for name, usual in (("rank", "1"), ("pass_threshold", "1")):
            values = set(psms[name].drop_nulls().unique())
            if len(values) > 1 or (name == "pass_threshold" and values - {usual}):
                optional.append(pl.col(name).alias(f"opt_global_{name}"))
        # Where each PSM has one protein, a join would only copy all columns.
        if proteins["PSM_ID"].equals(psms["PSM_ID"]):
            psms = psms.hstack(proteins.drop("PSM_ID", *(set(proteins.columns) & set(psms.columns))))
        else:
            psms = psms.join(proteins, "PSM_ID", how="left", maintain_order="left_right")
        table = psms.select(
            "PSM_ID",
            "unique",
            "spectra_ref",
            pl.col("search_engine").fill_null(pl.lit(self._only_engine(), pl.String)),
            *(name for name in (*_PSM_COLUMNS, *PROTEIN_COLUMNS) if name != "search_engine"),
            *self._scores.values(),
            pl.coalesce("decoy", pl.col("marked").cast(pl.Int8)).alias(DECOY_COLUMN),
            *optional,
        )
        # A flank that mzTab cannot spell is an end of the protein, or not known.
        ends = pl.col("pre", "post").replace({"_": "-", "*": "-", "[": "-", "]": "-", "?": None})
        texts = (each.cast(pl.String) for each in table.with_columns(ends))
        return pl.DataFrame([each.replace("", None) if (each == "").any() else each for each in texts])


def _with(frame: pl.DataFrame, columns: dict[str, Any]) -> pl.DataFrame:
    """The frame with these columns, in these types."""
    return frame.with_columns(
        frame[name].cast(kind, strict=False)
        if name in frame.columns
        else pl.Series(name, [], kind).extend_constant(None, frame.height)
        for name, kind in columns.items()
    )
