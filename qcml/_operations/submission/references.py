"""Checks the spectrum references of one run against its peak file."""

import re
import shlex
from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from qcml._core.quoting import quoted
from qcml._findings.collector import LISTED_PER_SUBJECT, Fault, Findings, Place
from qcml._operations.submission.peaks import PeakList
from qcml._operations.submission.resolve import diagnose, resolve
from qcml.mztab import Section
from qcml.mztab._cells.syntax import NULL
from qcml.mztab._rules.context import Row
from qcml.psms._matching import precursor_agrees

_SAMPLE = 500
# Search engines reassign the charge of a few spectra.
_TOLERATED_CHARGE_SHARE = 0.1


@dataclass
class Tally:
    """The first rows with one fault, and the number of all."""

    rows: list[Row] = field(default_factory=list)
    count: int = 0

    def add(self, faulty: pl.DataFrame) -> None:
        self.rows += faulty.head(LISTED_PER_SUBJECT - len(self.rows)).to_dicts()
        self.count += faulty.height

    def report(self, findings: Findings, fault: Callable[[Row], Fault], column: str) -> None:
        for row in self.rows:
            count = self.count - len(self.rows) + 1 if row is self.rows[-1] else 1
            findings.add(fault(row), Place(row["line"], f"{row['section']} {column}"), count)


def references_in(part: Section) -> pl.DataFrame:
    """A row per reference, with the `exp` m/z and `charge` that it claims. `run` is null where there is none."""

    def cells(name: str) -> pl.Expr:
        return pl.col(name).str.strip_chars() if name in part.text.columns else pl.repeat(NULL, len(part))

    assert part.lines is not None
    # A feature's m/z is not the precursor of each spectrum behind it, so only PSMs and evidence rows claim one.
    claimed = cells("exp_mass_to_charge" if part.name in ("PSM", "SME") else "")
    item = pl.col("item").str.strip_chars()
    return (
        part.text.select(
            line=pl.lit(part.lines),
            section=pl.lit(part.name),
            item=cells("spectra_ref").str.split("|"),
            exp=claimed.cast(pl.Float64, strict=False).fill_nan(None),
            charge=cells("charge").cast(pl.Int64, strict=False),
        )
        .explode("item")
        .with_columns(
            run=item.str.extract(r"^ms_run\[([0-9]{1,9})\]").cast(pl.Int64),
            id=item.str.extract(r"\]:\s*(.+)$"),
        )
    )


class RunReferences:
    """`columns` are the format's own names for the reference, the m/z and the charge."""

    def __init__(
        self,
        run: str,
        file_name: str,
        peaks: PeakList,
        columns: tuple[str, str, str] = ("spectra_ref", "exp_mass_to_charge", "charge"),
        shift_key: str | None = None,
    ) -> None:
        """`shift_key` is the fact with which `qcml fix` moves all of this run's references."""
        self._shift_key = shift_key
        self._run, self._file, self._peaks, self._columns = run, file_name, peaks, columns
        self._sample: list[pl.DataFrame] = []
        self._total = 0
        self._absent, self._survey, self._mz, self._charge, self._unchecked = (Tally() for _ in range(5))

    @property
    def unchecked(self) -> int:
        return self._unchecked.count

    def take(self, references: pl.DataFrame) -> pl.DataFrame:
        """Gives the rows that find no fragment spectrum."""
        references = references.drop_nulls("id")
        if self._total < _SAMPLE:
            self._sample.append(references.head(_SAMPLE))
        self._total += references.height
        resolved = resolve(references, self._peaks.spectra)
        is_absent = pl.col("level").is_null()
        # Mascot numbers its queries by mass, and a file may hold one spectrum under any name.
        is_opaque = pl.col("id").str.contains("^(?:query|file)=") & is_absent
        is_survey = (pl.col("level") < 2) & (pl.col("section") == "PSM")
        agrees = precursor_agrees()
        self._unchecked.add(resolved.filter(is_opaque))
        self._absent.add(resolved.filter(is_absent & ~is_opaque))
        self._survey.add(resolved.filter(is_survey))
        self._mz.add(resolved.filter((pl.col("level") >= 2) & ~agrees))
        self._charge.add(
            resolved.filter(agrees & (pl.col("charge") != 0) & (pl.col("charge").abs() != pl.col("z").abs()))
        )
        return resolved.filter((is_absent & ~is_opaque) | is_survey)

    def report(self, findings: Findings, others: dict[str, pl.DataFrame]) -> None:
        if not self._total or self._peaks.damage:
            return  # the peak file's own finding is the cause
        sample, (reference, mz, charge) = pl.concat(self._sample), self._columns
        if self._peaks.spectra.is_empty():
            fault = Fault("SUBMISSION_SPECTRUM_MISSING", f"{self._file} has no spectra", None, self._run)
            findings.add(fault, Place(sample["line"][0], reference), self._total)
            return
        has_misses = self._absent.count or self._survey.count or self._mz.count
        if has_misses and (slip := diagnose(sample, self._peaks.spectra, others)):
            message = f"the references of {self._run} to {self._file} {slip[0]}"
            hint = slip[1]
            if self._shift_key and (change := re.match(r"(add|subtract) ([0-9]+) in each", hint)):
                amount = change[2] if change[1] == "add" else f"-{change[2]}"
                hint += f" (qcml fix --set {shlex.quote(f'{self._shift_key}={amount}')} does this)"
            findings.add(
                Fault("SUBMISSION_REFERENCES_SHIFTED", message, hint, self._run),
                Place(sample["line"][0], reference),
            )
            return
        self._unchecked.report(findings, self._opaque, reference)
        self._absent.report(findings, self._no_spectrum, reference)
        self._survey.report(findings, self._not_a_fragment_spectrum, reference)
        self._mz.report(findings, self._other_mz, mz)
        self._charge.report(findings, self._other_charge, charge)

    def _opaque(self, row: Row) -> Fault:
        return Fault(
            "SUBMISSION_NOT_CHECKED",
            f"{quoted(row['id'])} is no id that can be looked up in {self._file}",
            None,
            self._run,
        )

    def _no_spectrum(self, row: Row) -> Fault:
        ids = self._peaks.spectra["id"]
        hint = f"its {len(ids):,} spectra go from {quoted(ids[0])} to {quoted(ids[-1])}; is this the file that was searched?"
        return Fault(
            "SUBMISSION_SPECTRUM_MISSING",
            f"{self._file} has no spectrum {quoted(row['id'])}",
            hint,
            self._run,
            row["item"],
        )

    def _not_a_fragment_spectrum(self, row: Row) -> Fault:
        return Fault(
            "SUBMISSION_NOT_MS2",
            f"{quoted(row['id'])} in {self._file} is an MS1 spectrum",
            None,
            self._run,
            row["item"],
        )

    def _other_mz(self, row: Row) -> Fault:
        found = row["target"] if row["mz"] is None else row["mz"]
        message = f"m/z is {row['exp']:.4f}, but {quoted(row['id'])} in {self._file} has its precursor at {found:.4f}"
        return Fault(
            "SUBMISSION_PRECURSOR_MZ",
            message,
            None,
            self._run,
            str(row["exp"]),
            doubtful=row["section"] != "PSM",
        )

    def _other_charge(self, row: Row) -> Fault:
        message = f"the row gives charge {row['charge']}, but the precursor of {quoted(row['id'])} in {self._file} has {row['z']}"
        is_rare = self._charge.count <= _TOLERATED_CHARGE_SHARE * self._total
        return Fault(
            "SUBMISSION_PRECURSOR_CHARGE", message, None, self._run, str(row["charge"]), doubtful=is_rare
        )
