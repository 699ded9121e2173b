"""The metrics, tables and library files of a store."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from qcml.libraries import Entry, write_mgf, write_mzspeclib
from qcml_generators._places import KEY
from qcml_generators._proteome import Proteome
from qcml_generators.library import _summary
from qcml_generators.library._ions import annotations, ions_of
from qcml_generators.library._proteins import proteotypic
from qcml_generators.library._rules import Thresholds
from qcml_generators.library._selection import IS_KEPT, IS_USABLE, LOCAL_FDR, Selection, select
from qcml_generators.library._store import PRECURSOR, PSM, STORE_NAME, Store, unpack
from qcml_sdk import File, Table, Workers

_DISSOCIATION, _FILE, _SCAN = "MS:1000044", "MS:1003203", "MS:1003057"
_AGGREGATION, _SINGLETON, _BEST_REPLICATE = "MS:1003065", "MS:1003066", "MS:1003068"
_ORIGIN, _OBSERVED = "MS:1003072", "MS:1003073"
_REPLICATES_AVAILABLE, _REPLICATES_USED = "MS:1003069", "MS:1003070"


def outputs(
    store: Store, thresholds: Thresholds, proteome: Proteome | None, workers: Workers, remarks: list[str]
) -> Iterator[Any]:
    selection = select(store, thresholds, proteome, workers, remarks)
    remarks += [*_summary.gaps(selection), *_summary.warnings(selection, proteome is not None)]
    yield from _summary.metrics(selection)
    yield Table("precursors", _precursors(selection), main=True)
    yield Table("candidates", _candidates(selection))
    if selection.proteins is not None:
        yield Table("library_proteins", selection.proteins)
        yield Table("proteotypic", proteotypic(_sightings(selection)))
    rows = _entry_rows(selection)
    yield File("library.mzSpecLib.txt", lambda stream: write_mzspeclib(_entries(rows, store, True), stream))
    yield File("library.mgf", lambda stream: write_mgf(_entries(rows, store, False), stream))
    yield File(STORE_NAME, store.write)


def _precursors(selection: Selection) -> pl.DataFrame:
    return selection.precursors.select(
        *PRECURSOR, "score", "local_fdr", IS_KEPT.alias("kept"), "usi", "reason", "length",
        pl.col("proteins").list.join(";"), "psms", "searches", "replicates", "mean_cosine", "explained", "ambiguous",
    )  # fmt: skip


def _candidates(selection: Selection) -> pl.DataFrame:
    chosen = selection.precursors.filter(IS_KEPT, pl.col("replicates") > 0).select(*PSM, representative=True)
    return selection.psms.join(chosen, PSM, "left", maintain_order="left").select(
        "source", "run", pl.col("native_id").alias("spectrum"), *PRECURSOR, "score", "quality", "explained", "ppm",
        "ambiguous", "replicate", "mean_cosine", pl.col("representative").fill_null(False), "usi",
    )  # fmt: skip


def _sightings(selection: Selection) -> pl.DataFrame:
    """The PSMs of kept, unshared target precursors that reach the library's threshold for their length."""
    passing = selection.precursors.filter(pl.col("reason").ne_missing(LOCAL_FDR))
    thresholds = passing.group_by("length").agg(threshold=pl.col("score").min())
    return (
        selection.psms.filter(IS_USABLE, ~pl.col("decoy"))
        .join(selection.precursors.filter(IS_KEPT), PRECURSOR, "semi")
        .join(thresholds, "length")
        .filter(pl.col("score") >= pl.col("threshold"))
        .join(selection.places.filter(~pl.col("is_shared")), KEY)
    )


def _entry_rows(selection: Selection) -> pl.DataFrame:
    kept = selection.precursors.filter(IS_KEPT, pl.col("replicates") > 0)
    described = kept.select(*PSM, "proteins", "replicates", "psms")
    return selection.psms.join(described, PSM).sort("precursor_mz", *PRECURSOR)


def _entries(rows: pl.DataFrame, store: Store, is_annotated: bool) -> Iterator[Entry]:
    for row in rows.iter_rows(named=True):
        mz, intensity = unpack(store.packed_peaks(row["offset"], row["peaks"]))
        ions = ions_of(row["peptidoform"], row["charge"]) if is_annotated else None
        yield Entry(
            name="DECOY_" * row["decoy"] + row["name"],
            mz=mz,
            intensity=intensity,
            peptidoform=row["peptidoform"],
            charge=row["charge"],
            precursor_mz=row["precursor_mz"],
            usi=row["usi"],
            decoy=row["decoy"],
            annotations=annotations(mz, ions, store.admission.fragment_tolerance) if ions else None,
            proteins=tuple(row["proteins"] or ()),
            time=row["time"],
            attributes=_attributes(row),
        )


def _attributes(row: dict[str, Any]) -> dict[str, str]:
    attributes = {
        _DISSOCIATION: row["dissociation"],
        _AGGREGATION: _BEST_REPLICATE if row["replicates"] > 1 else _SINGLETON,
        _ORIGIN: _OBSERVED,
        _FILE: row["file"],
        _SCAN: row["scan"],
        _REPLICATES_AVAILABLE: row["psms"],
        _REPLICATES_USED: row["replicates"],
    }
    return {accession: str(value) for accession, value in attributes.items() if value is not None}
