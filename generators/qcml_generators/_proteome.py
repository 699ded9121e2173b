"""The proteins that peptides are mapped to, with their kinds, genes and existence levels."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl

import qcml
from qcml.chemistry import CONTAMINANT_ACCESSION
from qcml_generators._mapper import Mapper
from qcml_sdk import Protein, without_decoy_mark
from qcml_sdk.files import read_table

CANONICAL, ISOFORM, UNREVIEWED, CONTAMINANT = "Canonical", "Isoform", "TrEMBL", "Contaminant"
DECOY_PREFIX = "XXX_"
# UniProt's own isoform entries, and those of a bare or neXtProt accession, where -1 stands for the protein.
_ISOFORM_NAME = r"^sp\|[^|]+-[0-9]+(\||$)|^(nxp:)?(NX_)?[A-Z][0-9][A-Z0-9]{3,7}[0-9]-([2-9]|[1-9][0-9]+)$"
_LEVELS = {"protein": "1", "transcript": "2", "homology": "3", "predicted": "4", "uncertain": "5"}


class Proteome:
    """`entries` has a row per FASTA entry; `pair` is the accession that a target shares with its decoy."""

    def __init__(
        self, proteins: Iterable[Protein], contaminants: Iterable[Protein], existence: Path | None
    ) -> None:
        self.remarks: list[str] = []
        rows = [(*each, False) for each in proteins] + [(*each, True) for each in contaminants]
        columns = {"name": pl.String, "description": pl.String, "residues": pl.String, "listed": pl.Boolean}
        entries = self._without_repeats(_described(pl.DataFrame(rows, columns, orient="row")))
        if CANONICAL not in entries["protein_type"] and UNREVIEWED in entries["protein_type"]:
            self.remarks.append("the FASTA has no reviewed entry, so its unreviewed ones count as canonical")
            entries = entries.with_columns(pl.col("protein_type").replace(UNREVIEWED, CANONICAL))
        if existence:
            levels = _existence_levels(existence)
            if not entries["pair"].is_in(levels["pair"].implode()).any():
                raise qcml.ReadError(str(existence), "none of its proteins is in the FASTA")
            entries = entries.drop("pe").join(levels, "pair", how="left", maintain_order="left")
        self.entries = _with_gene_keys(entries).with_row_index("entry").cast({"entry": pl.Int64})
        self.targets = self.entries.filter(~pl.col("decoy"))
        if self.targets.is_empty():
            raise qcml.UsageError("the FASTA holds only decoys")
        # The index is sorted while the results are read.
        worker = ThreadPoolExecutor(1)
        self._mapper = worker.submit(Mapper, self.entries["residues"].to_list())
        worker.shutdown(wait=False)

    @property
    def mapper(self) -> Mapper:
        return self._mapper.result()

    def _without_repeats(self, entries: pl.DataFrame) -> pl.DataFrame:
        """A repeat would take away the uniqueness of all its protein's peptides."""
        entries = entries.unique(["name", "residues"], keep="first", maintain_order=True)
        is_contaminant = pl.col("protein_type") == CONTAMINANT
        is_repeat = is_contaminant & pl.any_horizontal(
            (~is_contaminant).any().over("decoy", key)
            | ~pl.struct("decoy", key).is_first_distinct() & is_contaminant.all().over("decoy", key)
            for key in ("pair", "residues")
        )
        kept = entries.filter(~is_repeat)
        if count := entries.filter(is_repeat, ~pl.col("decoy")).height:
            self.remarks.append(f"contaminants left out because they repeat another entry: {count:,}")
        # Where different sequences share an accession, their whole names tell them apart.
        for longer in (
            without_decoy_mark(pl.col("name")),
            pl.format("{} ({})", "pair", pl.int_range(1, pl.len() + 1).over("decoy", "pair")),
        ):
            kept = kept.with_columns(
                pair=pl.when(pl.len().over("decoy", "pair") > 1).then(longer).otherwise("pair")
            )
        return kept.with_columns(protein=protein_name())


def protein_name() -> pl.Expr:
    return pl.when("decoy").then(DECOY_PREFIX + pl.col("pair")).otherwise("pair")


def bare_accession(name: pl.Expr) -> pl.Expr:
    """`P02769` for `DECOY_sp|P02769|ALBU_BOVIN`."""
    name = without_decoy_mark(name.str.extract(r"(\S+)")).str.replace(CONTAMINANT_ACCESSION, "${1}")
    return pl.coalesce(name.str.extract(r"^(?:sp|tr|)\|([^|]+)"), name)


def _described(entries: pl.DataFrame) -> pl.DataFrame:
    name, description = without_decoy_mark(pl.col("name")), pl.col("description")
    return entries.select(
        "name",
        "residues",
        decoy=name != pl.col("name"),
        pair=bare_accession(pl.col("name")),
        protein_type=pl.when(pl.col("listed") | name.str.contains(CONTAMINANT_ACCESSION))
        .then(pl.lit(CONTAMINANT))
        .when(name.str.contains(_ISOFORM_NAME))
        .then(pl.lit(ISOFORM))
        .when(name.str.starts_with("tr|"))
        .then(pl.lit(UNREVIEWED))
        .otherwise(pl.lit(CANONICAL)),
        description=description.str.replace(r"\s+[A-Z]{2}=.*", ""),
        gene=pl.coalesce(
            description.str.extract(r"(?:\bGN=|\\GName=|\bgene_symbol:)(\S+)"),
            description.str.extract(r"\bgene[:=]([^\s\]]+)"),  # Ensembl without a symbol, and NCBI
            name.str.extract(r"\|ENS[A-Z]*G[0-9][^|]*(?:\|[^|]*){3}\|([^|]+)"),  # GENCODE
        ),
        organism=description.str.extract(r"\bOS=(\S+ \S+)").fill_null(""),
        pe=description.str.extract(r"\bPE=([1-5])\b").cast(pl.Int64),
        aa_total=pl.col("residues").str.len_bytes().cast(pl.Int64),
    )


def _with_gene_keys(entries: pl.DataFrame) -> pl.DataFrame:
    """An entry without a gene is its own, which its isoforms share. A namesake in another organism is another gene."""
    parent = pl.when(protein_type=ISOFORM).then(pl.col("pair").str.replace(r"-[0-9]+$", "")).otherwise("pair")
    own = pl.when(pl.col("protein_type") != CONTAMINANT).then(pl.format("{} {}", "organism", "gene"))
    of_parent = own.sort_by("decoy", pl.col("protein_type") == ISOFORM).drop_nulls().first().over(parent)
    return entries.with_columns(gene_key=pl.coalesce(of_parent, parent))


def _existence_levels(path: Path) -> pl.DataFrame:
    table = read_table(path)
    protein = table.find(
        "protein", "accession", "acc. code", "entry", "nextprot accession", "protein accession", "id"
    )
    level = table.find("pe", "protein existence", "existence", "pe level", "level")
    if protein is None or level is None:
        shown = ", ".join(table.text.columns[:30])
        raise qcml.ReadError(
            str(path), f"a table of protein existence needs the columns protein and pe; it has {shown}"
        )
    cells = table.filled(level).str.to_lowercase()
    digits = cells.str.extract(r"^(?:pe ?=? ?)?([1-5])(?:[.,]0*)?$")
    levels = digits.fill_null(cells.str.extract(f"({'|'.join(_LEVELS)})").replace(_LEVELS))
    if (wrong := cells.is_not_null() & levels.is_null()).any():
        raise table.error(level, wrong.arg_true()[0], "is no existence level from 1 to 5")
    frame = pl.DataFrame({"pair": table.filled(protein), "pe": levels.cast(pl.Int64)}).drop_nulls()
    return frame.group_by(bare_accession(pl.col("pair")).str.strip_prefix("NX_")).agg(pl.col("pe").min())
