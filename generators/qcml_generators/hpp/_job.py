"""One call of the generator: reads, analyses, compares, and gives the metrics and tables."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

import qcml
from qcml_generators._proteome import Proteome
from qcml_generators._run_files import NO_COLLECTION
from qcml_generators.hpp import _summary, _tables, _terms
from qcml_generators.hpp._analysis import Analysis, analyse
from qcml_generators.hpp._checklist import checklist
from qcml_generators.hpp._compare import compared
from qcml_generators.hpp._evidence import with_evidence
from qcml_generators.hpp._inputs import KEPT, read_inputs
from qcml_generators.hpp._library import read_library
from qcml_generators.hpp._rules import EvidenceRules
from qcml_sdk import Table


@dataclass
class Job:
    proteome: Proteome
    rules: EvidenceRules
    score: str | None
    higher_is_better: bool | None
    library: Sequence[Path]
    tolerance: float
    collection: str | None
    remarks: list[str] = field(default_factory=list)

    def outputs(
        self, sources: Sequence[str], reference: str | None, proteome_version: str | None, attach: bool
    ) -> Iterator[Any]:
        analysis = self._analysis(sources, self.library, self.remarks)
        is_list = not analysis.psms["score_name"].count()
        yield from _summary.uniqueness(analysis, is_list)
        mappings = _tables.mappings(analysis, self.proteome)
        self.remarks += _on_isoforms(analysis)
        if is_list:
            if reference:
                self.remarks.append("--reference is not used: a peptide list gets the uniqueness check alone")
            yield from (
                Table("peptides", _tables.listed_peptides(analysis), main=True),
                Table("mappings", mappings),
            )
            return
        self.remarks += _warnings(analysis)
        levels = _summary.levels_of(analysis, self.rules)
        yield from _summary.classes(analysis, self.proteome)
        yield from _summary.error_rates(levels, analysis)
        yield from _summary.spectrum_evidence(analysis)
        items = checklist(analysis, levels, self.collection or NO_COLLECTION, proteome_version)
        yield _terms.CHECKLIST, items
        proteins = analysis.proteins
        if reference:
            proteins = compared(analysis, self._analysis([_as_source(reference)], (), []))
            yield from _summary.comparison(proteins)
        tables = {
            "proteins": _tables.proteins(proteins, self.rules),
            "peptides": _tables.peptides(analysis),
            "psms": _tables.psms(analysis),
        }
        yield from (Table(name, frame, main=name == "proteins") for name, frame in tables.items())
        yield Table("mappings", mappings)
        yield Table(
            "checklist", pl.DataFrame(list(items.values()), ["item", "status", "detail"], orient="col")
        )
        if attach:
            yield _attachment("proteins", tables["proteins"])
            yield _attachment("peptides", tables["peptides"].filter("accepted"))
            yield _attachment("psms", tables["psms"].select(*KEPT))

    def _analysis(self, sources: Sequence[str], files: Sequence[Path], remarks: list[str]) -> Analysis:
        inputs = read_inputs(sources, self.score, self.higher_is_better)
        remarks += inputs.remarks
        if inputs.psms["score_name"].has_nulls() and inputs.psms["score_name"].count():
            raise qcml.UsageError(
                "a peptide list cannot be joined with search results; give it as --reference"
            )
        if len(inputs.collections) == 1:
            self.collection = self.collection or min(inputs.collections)
        library = read_library(
            files, set(inputs.psms["sequence_il"].unique()) if files else (), self.tolerance
        )
        if library.unusable:
            remarks.append(
                f"{library.unusable:,} library spectra were left out, for lack of a usable peptide or charge"
            )
        psms = with_evidence(
            inputs.psms, inputs.spectra, library, self.tolerance, self.collection or NO_COLLECTION, remarks
        )
        return analyse(psms, self.proteome, self.rules, remarks)


def _as_source(reference: str) -> str:
    """Any table of an earlier result, or their folder, stands for the one that holds it all."""
    path = Path(reference)
    folder = path.parent if path.name in ("proteins.tsv", "peptides.tsv") else path
    return str(folder / "psms.tsv") if (folder / "psms.tsv").is_file() else reference


def _attachment(name: str, frame: pl.DataFrame) -> qcml.Attachment:
    content = io.BytesIO()
    frame.rechunk().write_parquet(content, compression_level=1)
    return qcml.Attachment.of(_terms.EVIDENCE, f"{name}.parquet", data=content.getvalue())


def _on_isoforms(analysis: Analysis) -> Iterator[str]:
    """Ensembl and RefSeq mark no entry of a gene as the canonical one."""
    placed = analysis.peptides.filter(~pl.col("decoy"), pl.col("exact_matches") > 0)
    lost = placed.filter("gene_unique", reason="2+ exact protein matches").height
    if 10 * lost > placed.height:
        yield (
            f"{lost:,} of {placed.height:,} peptides are no HPP peptides because they lie in several entries of one "
            "gene; give a FASTA with one canonical entry per gene, or with isoforms named as in UniProt"
        )


def _warnings(analysis: Analysis) -> Iterator[str]:
    if analysis.no_protein_fdr:
        yield f"there is no protein FDR, since {analysis.no_protein_fdr}; the classes rest on the peptides alone"
    if analysis.without_decoys:
        yield f"the FDR is too low, since these inputs hold no decoys: {', '.join(analysis.without_decoys)}"
    targets = analysis.psms.filter(~pl.col("decoy"))
    best = targets.head(max(targets.height // 4, 20))["quality"].drop_nulls()
    if 2 * best.sum() < len(best):
        yield "most of the best-scoring PSMs fail the quality filter; check --fragment-tolerance and the fixed modifications"
    if 0 < (measured := analysis.psms["quality"].count()) < analysis.psms.height:
        yield f"{analysis.psms.height - measured:,} PSMs lack spectrum evidence, since their runs' spectra were not given"
    accepted = targets.filter("accepted")
    if accepted.is_empty():
        yield "no target PSM is accepted; check the score and its direction with --score and --[no-]higher-is-better"
    if unnamed := accepted["usi"].null_count():
        yield f"{unnamed:,} accepted PSMs have no USI, since their spectrum ids have no such form; give their spectra"
    if 10 * (absent := accepted.filter(exact_matches=0).height) > accepted.height:
        yield f"{absent:,} of {accepted.height:,} accepted PSMs match no protein; is this the FASTA that was searched?"
