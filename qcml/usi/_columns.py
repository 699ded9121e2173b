"""USIs for whole columns of PSMs."""

from typing import TYPE_CHECKING

from qcml._formats import run_name
from qcml.spectra._native_id import INDEX_ID, SCAN_ID
from qcml.usi._errors import UsiError
from qcml.usi._grammar import PLACEHOLDER
from qcml.usi._native import for_spectrum

if TYPE_CHECKING:
    import polars as pl


def for_spectra(
    files: "pl.Series",
    native_ids: "pl.Series",
    collection: str = PLACEHOLDER,
    interpretations: "pl.Series | None" = None,
    *,
    keep_extension: bool = False,
) -> "pl.Series":
    """Build the USIs of many spectra at once.

    Args:
        files: For each spectrum, the name of its run's file.
        native_ids: For each spectrum, its native id.
        collection: The data set, such as `PXD000561`.
        interpretations: For each spectrum, its peptide and charge in ProForma.
        keep_extension: Whether to keep the files' extensions. They are always kept for `index=` ids, since
            positions differ between a run's files.

    Returns:
        The USIs as text. One is null where a part is null, or where the native id has no USI form.
    """
    import polars as pl

    ids = native_ids.cast(pl.String).str.strip_prefix("mzMLid=")
    index = ("scan:" + ids.str.extract(SCAN_ID)).fill_null("index:" + ids.str.extract(INDEX_ID))
    if others := {each: _index(each) for each in ids.filter(index.is_null()).drop_nulls().unique()}:
        index = index.fill_null(ids.replace_strict(others, default=None, return_dtype=pl.String))
    run = files.cast(pl.String).str.replace(r"(?i)\.gz$", "")
    if not keep_extension:
        bare = run.replace({each: run_name(each) for each in run.drop_nulls().unique()})
        run = run.zip_with(index.str.starts_with("index:").fill_null(False), bare)
    usis = f"mzspec:{collection}:" + run + ":" + index
    return (usis if interpretations is None else usis + ":" + interpretations).alias("usi")


def _index(native_id: str) -> str | None:
    try:
        found = for_spectrum("run", native_id)
    except UsiError:
        return None
    return f"{found.index_type}:{found.index}"
