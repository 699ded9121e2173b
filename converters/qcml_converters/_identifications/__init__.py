"""The formats that hold identifications. All of them pass through mzTab."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl

    from qcml.mztab import MzTab


def psm_usis(document: "MzTab", collection: str = "USI000000") -> "pl.Series":
    """The USI of each PSM row, null where it has none. A row with several spectra gives its first.

    Args:
        document: An mzTab document with a PSM section.
        collection: The data set that the USIs name, such as `PXD000001`.

    Returns:
        A text or null for each row of the section.
    """
    from qcml_converters._identifications.usis import usis_by_row

    return usis_by_row(document, collection).list.first().alias("usi")
