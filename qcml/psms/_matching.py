"""The one matcher of PSMs to spectra: by native id, title, scan number or index, in that order."""

from collections.abc import Iterable, Iterator

import polars as pl

from qcml.chemistry._masses import NEUTRON_STEP
from qcml.spectra._model import Precursor, Spectrum
from qcml.spectra._native_id import INDEX_ID, SCAN_ID

_MZ_TOLERANCE, _PPM_TOLERANCE = 0.02, 30e-6
_ISOTOPE_ERRORS = 3
_COLUMNS = {
    "id": pl.String, "title": pl.String, "scan": pl.Int64, "index": pl.Int64, "level": pl.Int64, "time": pl.Float64,
    "mz": pl.Float64, "target": pl.Float64, "z": pl.Int64, "window": pl.Float64, "intensity": pl.Float64,
}  # fmt: skip


def spectrum_table(spectra: Iterable[Spectrum]) -> pl.DataFrame:
    """A row per spectrum, with its `id`, `title`, `scan`, `index`, `level` and `time`.

    Of its precursor there are `mz`, `z` (null if in doubt), `intensity`, the isolation `target`, and `window`,
    which is the isolation window's wider half.

    Args:
        spectra: Such as an open file of `qcml.spectra`. They are read once.

    Returns:
        The table, in the order given. `time` is in seconds.
    """
    rows = []
    for spectrum in spectra:
        ion = spectrum.precursor or Precursor()
        names = spectrum.native_id, spectrum.title, spectrum.scan, spectrum.index
        charge = None if ion.possible_charges else ion.charge or None
        window = max(ion.isolation_lower or 0, ion.isolation_upper or 0)
        precursor = ion.mz, ion.isolation_target, charge, window, ion.intensity
        rows.append((*names, spectrum.ms_level, spectrum.time, *precursor))
    return pl.DataFrame(rows, _COLUMNS, orient="row")


def match_spectra(references: pl.Series, spectra: pl.DataFrame, by: str | None = None) -> pl.Series:
    """The row of a `spectrum_table` that each reference means; null where it fits no spectrum or several.

    A reference is a native id, a title, `scan=N` in any of its spellings, or `index=N`. With `by`, the references
    are values of that column of the table instead.

    Args:
        references: A reference for each PSM.
        spectra: What `spectrum_table` gives.
        by: The one column to look in, such as `scan` or `title`.

    Returns:
        A row number from 0, or null, for each reference.
    """
    if by:
        rows = spectra.select(key=by).with_row_index("row").drop_nulls().unique("key", keep="none")
        return references.to_frame("key").join(rows, "key", "left", maintain_order="left")["row"]
    found = pl.repeat(None, len(references), dtype=pl.UInt32, eager=True)
    for column, wanted in _keys(references):
        found = found.fill_null(match_spectra(wanted, spectra, column))
        if not found.has_nulls():
            break
    return found


def referred_spectra(references: pl.Series, spectra: Iterable[Spectrum]) -> Iterator[tuple[int, Spectrum]]:
    """For work that needs the peaks: in one pass, each reference's position with each MSn spectrum that it fits.

    Args:
        references: As for `match_spectra`.
        spectra: The spectra of one run.

    Yields:
        The position in `references`, and the spectrum, in the order of the spectra.
    """
    positions: dict[tuple[str, object], list[int]] = {}
    for column, wanted in _keys(references):
        for position, key in zip(wanted.is_not_null().arg_true(), wanted.drop_nulls(), strict=True):
            positions.setdefault((column, key), []).append(position)
    for each in spectra:
        if each.ms_level > 1:
            keys = ("id", each.native_id), ("title", each.title), ("scan", each.scan), ("index", each.index)
            for position in dict.fromkeys(at for key in keys for at in positions.get(key, ())):
                yield position, each


def _keys(references: pl.Series) -> Iterator[tuple[str, pl.Series]]:
    references = references.cast(pl.String)
    yield "id", references.str.strip_prefix("mzMLid=")
    yield "title", references
    yield "scan", references.str.extract(SCAN_ID).cast(pl.Int64)
    yield "index", references.str.extract(INDEX_ID).cast(pl.Int64)


def precursor_agrees() -> pl.Expr:
    """Whether `exp` is the spectrum's precursor or one of its isotope peaks; null where either is unknown.

    The frame has the PSM's `exp` m/z and `charge`, beside the columns of its row in a `spectrum_table`.

    Returns:
        A boolean expression. It allows 0.02 m/z or 30 ppm, whichever is more, and up to three isotope spacings.
    """
    step = NEUTRON_STEP / pl.col("charge").abs().fill_null(pl.col("z").abs()).clip(lower_bound=1).fill_null(1)

    def agrees(name: str) -> pl.Expr:
        gap = pl.col("exp") - pl.col(name)
        isotopes = (gap / step).round().clip(-_ISOTOPE_ERRORS, _ISOTOPE_ERRORS)
        return (gap - isotopes * step).abs() <= pl.max_horizontal(
            pl.col("exp") * _PPM_TOLERANCE, _MZ_TOLERANCE
        )

    return (
        pl.when(pl.col("mz").is_null())
        .then(agrees("target"))
        .otherwise(agrees("mz") | agrees("target").fill_null(False))
    )
