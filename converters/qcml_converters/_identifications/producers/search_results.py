"""Search results in the columns that all producers share."""

import os
import re
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl
import polars.selectors as cs

import qcml
from qcml._io import Source, head_text
from qcml.proforma._engines import spell_listed
from qcml_converters._conversion.context import Context, Options
from qcml_converters._identifications.producers.cells import Cells, header_rows
from qcml_converters._identifications.producers.maxquant import meanings
from qcml_converters._identifications.producers.meanings import Meanings
from qcml_converters._identifications.producers.records import Producer, producer_of
from qcml_converters._identifications.producers.settings import read_settings, settings_files

_COLUMNS = (
    "run", "spectrum", "scan", "rank", "peptide", "sequence", "pre", "post", "charge", "exp_mz", "calc_mz",
    "error_ppm", "calibrated_error_ppm", "fragment_error_ppm", "fragment_error_da", "absolute_fragment_error_ppm",
    "time_s", "peak_width_s", "peak_length_s", "irt", "mobility", "score", "q_value", "pep", "is_decoy",
    "is_contaminant", "is_transferred", "proteins", "protein_group", "intensity",
)  # fmt: skip
COMET_LINE = r"\W*CometVersion ([^\t]+)\t([^\t]+)\t"
"""Its groups are the version and the run."""


class SearchResults:
    """A table of search results from a known producer. `read_results` makes it.

    `rows` is a polars LazyFrame, so a large file is read only for the columns that a query needs. It has a row per
    PSM or per precursor in a run, as `level` says, with decoys. Lines without a peptide are left out. Several PSMs may share a
    spectrum. Of these columns, it has those that the file can fill; a cell without a value is null, never NaN.

    | Column | Holds |
    |---|---|
    | `run` | The run's name or file, as written |
    | `spectrum`, `scan` | The spectrum's id or title, and its scan number. A PSM has one or both; a precursor neither |
    | `rank` | The PSM's place among those of its spectrum, from 1 |
    | `peptide` | As written, without flanks; ProForma where the modifications have a column of their own |
    | `sequence`, `pre`, `post` | The plain residues, and the residue before and after them in one protein |
    | `charge`, `exp_mz`, `calc_mz` | The precursor's charge, and its observed and calculated m/z |
    | `error_ppm` | Observed minus calculated, before the search's calibration. From two m/z, it has isotope errors |
    | `calibrated_error_ppm` | The same after the search's calibration |
    | `fragment_error_ppm`, `fragment_error_da` | The median over the matched fragments, observed minus calculated |
    | `absolute_fragment_error_ppm` | An average of the fragments' errors without their sign |
    | `time_s` | The retention time in seconds |
    | `peak_width_s`, `peak_length_s` | The chromatographic peak's width at half height, and at its base |
    | `irt`, `mobility` | The library's indexed retention time; the ion mobility as 1/K0 |
    | `score` | The one that `score_name` names, negated if need be so that higher is better |
    | `q_value`, `pep` | The producer's q-value and posterior error probability for this row |
    | `is_decoy`, `is_contaminant` | By the producer's column; or else if all accessions are decoys, or any a contaminant |
    | `is_transferred` | A match between runs, which has no spectrum |
    | `proteins`, `protein_group` | All accessions, and the inferred group, with `;` between |
    | `intensity` | The precursor's amount, not normalised where the producer has both; null for 0 |
    | `reporter_1` to `reporter_N` | The isobaric channels, in the file's order |

    MaxQuant's msms.txt is joined with an evidence.txt beside it. That adds the matches between runs, and puts each
    feature's intensity on the first of its PSMs.

    Args:
        path, found, context: What `read_results` has worked out. Call that function instead.
    """

    producer: str
    """Such as `MaxQuant` or `DIA-NN`."""
    level: str
    """`psm` or `precursor`."""
    score_name: str | None
    """The header of the column that `score` comes from."""
    rows: pl.LazyFrame
    """The matches, in the columns above."""

    def __init__(self, path: str, found: Meanings, context: Context) -> None:
        self.path, self._cells, self._context = Path(path), found.cells, context
        self.producer, self.level, self.score_name = (
            found.producer.name,
            found.level,
            found.roles.get("score"),
        )
        rows = found.frame().filter(pl.col("peptide").is_not_null())
        self._joined = found.joined
        measured = cs.float() - cs.by_name("score", require_all=False)
        rows = rows.with_columns(pl.when(measured.is_finite()).then(measured))
        if "run" not in found.columns and (comet := re.match(COMET_LINE, head_text(Source(path), 1000))):
            rows = rows.with_columns(run=pl.lit(comet[2]))
        self._runs = found.cells.frame.select(run=found.columns["run"]) if "run" in found.columns else rows
        if "modifications" in found.columns:
            spelled = pl.struct("sequence", "modifications").map_batches(
                _spelled, pl.String, is_elementwise=True
            )
            rows = rows.with_columns(peptide=pl.coalesce(spelled, "peptide"))
        names = rows.collect_schema().names()
        reporters = [name for name in names if name.startswith("reporter_")]
        self.rows = rows.select(*(name for name in _COLUMNS if name in names), *reporters)

    @property
    def version(self) -> str | None:
        """The producer's version, where its files tell it."""
        return self._settings.get("version")

    @property
    def settings(self) -> dict[str, Any]:
        """What the search's own files beside the table say; a key is absent where they do not.

        `enzyme` is a name such as `Trypsin/P`, or else a pattern of its sites; `;` separates several.
        `fixed_modifications` and `variable_modifications` are lists of the
        producer's texts. `precursor_tolerance` and `fragment_tolerance` are texts such as `20 ppm`. `ms2_counts`
        gives the number of MS2 spectra by the run's name.
        """
        return {key: value for key, value in self._settings.items() if key != "version"}

    @property
    def companions(self) -> list[Path]:
        """The search's other files that `rows` and `settings` draw on, such as evidence.txt and summary.txt."""
        return self._joined + (settings_files(self.producer, str(self.path)) if self._settings else [])

    @property
    def notes(self) -> list[qcml.Note]:
        """What had to be assumed, and what is lacking."""
        self._settings  # noqa: B018, reading them may add a note
        return self._context._notes.all()

    def run_names(self) -> list[str]:
        """The values of `run`, in the file's order. Only that column is read. Empty if the file names no run."""
        return list(self._run_names)

    def collect(self, query: pl.LazyFrame) -> pl.DataFrame:
        """Run a query on `rows` in little memory.

        Args:
            query: `rows`, or a frame that is made from it.

        Returns:
            Its result.

        Raises:
            qcml.ReadError: A cell is not of its column's type, or the file is damaged.
        """
        return self._cells.collect(query)

    @cached_property
    def _run_names(self) -> list[str]:
        if "run" not in self._runs.collect_schema():
            return []
        return (
            self.collect(self._runs.select("run").unique(maintain_order=True))["run"].drop_nulls().to_list()
        )

    @cached_property
    def _settings(self) -> dict[str, Any]:
        return read_settings(self.producer, str(self.path), self.run_names, self._context)


def read_results(path: str | os.PathLike[str], options: Options | None = None) -> SearchResults | None:
    """Open a table of search results: TSV, CSV, xlsx or Parquet. None for a file of no known producer.

    `options.columns` overrules the producer's columns. With another score, whose direction is not known, or with
    USIs, the result is None too. `load` reads all those, and the XML formats, as mzTab.

    Args:
        path: The table, which may be gzipped.
        options: Its `columns`, `encoding`, `decimal` and `sheet` apply.

    Returns:
        The results, or None.

    Raises:
        qcml.ReadError: The table has no peptides or no rows, or is damaged.
        qcml.UsageError: `options.columns` names a role or a header that does not exist.
    """
    name, context = os.fspath(path), Context(options)
    if Path(name).is_dir() or not recognised(Source(name), context.options.sheet):
        return None
    cells = Cells.open(name, context)
    producer = producer_of(cells.headers)
    if producer is None or context.options.columns.keys() & {"score", "usi"}:
        return None
    found = meanings(cells, producer, context)
    if "peptide" not in found.columns:
        raise qcml.ReadError(name, f"this table of {producer.name} has no column of peptides")
    if cells.collect(cells.frame.head(1).select(pl.first())).is_empty():
        raise qcml.ReadError(name, "the table has a header, but no rows")
    return SearchResults(name, found, context)


def recognised(source: Source, sheet: str | None = None) -> Producer | None:
    return next(filter(None, map(producer_of, header_rows(source, sheet))), None)


def _spelled(pairs: pl.Series) -> pl.Series:
    """Each distinct peptide of a batch is spelled once. Null where it has no modifications, or cannot be read."""
    frame = pairs.struct.unnest()
    distinct = frame.drop_nulls().unique()
    spelled = pl.Series("peptide", [spell_listed(*row) for row in distinct.iter_rows()], pl.String)
    return frame.join(distinct.with_columns(spelled), frame.columns, "left", maintain_order="left")["peptide"]
