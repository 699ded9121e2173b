"""The table of communities, in which peptides pass from identified spectra to the others."""

import numpy as np
import polars as pl

from qcml_embed._communities import ALONE
from qcml_embed._features import Floats, Numbers
from qcml_embed._pairs import MASS_WINDOW

PROPAGATED = "propagated, no FDR"


def community_table(spectra: pl.DataFrame, points: Floats, hub: Numbers) -> pl.DataFrame:
    is_member = pl.col("hub") != ALONE
    table = spectra.with_row_index("row").with_columns(
        hub=hub, distance=np.linalg.norm(points - points[hub], axis=1)
    )
    table = table.with_columns(community=pl.when(is_member).then("hub").rank("dense"))
    table = table.join(_propagated(table), "row", "left", maintain_order="left")
    role = pl.when(pl.col("hub") == pl.col("row")).then(pl.lit("hub")).when(is_member).then(pl.lit("spoke"))
    origin = pl.when(pl.col("peptidoform").is_not_null()).then(pl.lit("input"))
    return table.select(
        "run",
        "spectrum",
        "precursor_mz",
        "charge",
        "community",
        role=role.otherwise(pl.lit("alone")),
        distance_to_hub=pl.when(is_member).then("distance"),
        peptidoform="peptidoform",
        propagated_peptidoform="given",
        identification=origin.when(pl.col("given").is_not_null()).then(pl.lit(PROPAGATED)),
    )


def _propagated(table: pl.DataFrame) -> pl.DataFrame:
    """In a community of one sequence, from the member of equal charge that is nearest in mass.

    The network has only learnt to tell spectra apart within the mass window, so nothing passes beyond it.
    """
    members = table.drop_nulls("community").sort("mass", "row")
    donors = members.drop_nulls("sequence").filter(pl.col("sequence").n_unique().over("community") == 1)
    takers = members.filter(pl.col("sequence").is_null())
    joined = takers.join_asof(
        donors.select("community", "charge", "mass", given="peptidoform"),
        on="mass",
        by=["community", "charge"],
        strategy="nearest",
        tolerance=MASS_WINDOW,
        check_sortedness=False,
    )
    return joined.select("row", "given")
