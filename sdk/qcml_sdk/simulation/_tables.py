"""The text of a run's mzTab and of its truth."""

import json
from collections.abc import Iterator, Sequence
from urllib.parse import quote

import numpy as np

import qcml
from qcml.chemistry import DECOY_COLUMN
from qcml.psms import q_values
from qcml_sdk.simulation._chemistry import N_TERMINUS, Chemistry
from qcml_sdk.simulation._digest import Digest
from qcml_sdk.simulation._ions import Ions
from qcml_sdk.simulation._search import Match
from qcml_sdk.simulation._settings import MARK, Settings, as_plain_data

_ENGINE = "[MS, MS:1001456, analysis software, qcml simulate]"
_SOURCE_COLUMNS, _SOURCE = ("database", "database_version", "search_engine"), ("simulated", "null", _ENGINE)
_PROTEIN_COLUMNS = (
    "accession", "description", "taxid", "species", *_SOURCE_COLUMNS, "best_search_engine_score[1]",
    "ambiguity_members", "modifications", "opt_global_cv_PRIDE:0000303_decoy_hit",
)  # fmt: skip
_PSM_COLUMNS = (
    "sequence", "PSM_ID", "accession", "unique", *_SOURCE_COLUMNS, "search_engine_score[1]",
    "search_engine_score[2]", "modifications", "retention_time", "charge", "exp_mass_to_charge",
    "calc_mass_to_charge", "spectra_ref", "pre", "post", "start", "end", DECOY_COLUMN,
)  # fmt: skip
TRUTH_COLUMNS = {
    "scan": int, "retention_time": float, "peptide": str, "modifications": str, "protein": str, "charge": int,
    "monoisotopic_mz": float, "purity": float, "psm_is_correct": bool,
}  # fmt: skip


def mztab_text(mzml_name: str, matches: list[Match], digest: Digest) -> str:
    lines = [_line("MTD", *pair) for pair in _metadata(mzml_name, digest.chemistry)]
    if matches:
        lines.append(_line("MTD", "colunit-psm", "retention_time=[UO, UO:0000010, second, ]"))
        places = {peptide: digest.occurrences(peptide) for peptide in {each.peptide for each in matches}}
        lines += ["", _line("PRH", *_PROTEIN_COLUMNS), *_protein_rows(matches, places, digest)]
        lines += ["", _line("PSH", *_PSM_COLUMNS), *_psm_rows(matches, places, digest)]
    return "\n".join(lines) + "\n"


def truth_text(matches: list[Match], ions: Ions, digest: Digest, settings: Settings) -> str:
    lines = [f"# {MARK}", f"# {json.dumps(as_plain_data(settings))}", _line(*TRUTH_COLUMNS)]
    database = digest.database
    sources = {
        peptide: ";".join(
            database.proteins[protein].accession
            for protein in digest.protein[digest.occurrences(peptide)]
            if database.abundance[protein]
        )
        for peptide in {ions.peptide[each.selection.ion] for each in matches}
    }
    for match in matches:
        ion = match.selection.ion
        sequence = ions.sequence(ion)
        lines.append(
            _line(
                match.scan.number,
                f"{match.scan.time:.4f}",
                sequence.upper(),
                digest.chemistry.mztab_cell(sequence),
                sources[ions.peptide[ion]],
                match.selection.charge,
                f"{ions.mz[ion]:.7f}",
                f"{match.selection.purity:.4f}",
                str(match.is_correct).lower(),
            )
        )
    return "\n".join(lines) + "\n"


def _line(*cells: object) -> str:
    return "\t".join(map(str, cells))


def _metadata(mzml_name: str, chemistry: Chemistry) -> Iterator[tuple[str, str]]:
    yield from {
        "mzTab-version": "1.0.0",
        "mzTab-mode": "Summary",
        "mzTab-type": "Identification",
        "title": MARK,
        "description": "Simulated identifications with decoys, not filtered. No search engine was run.",
        "software[1]": f"[MS, MS:1001456, analysis software, qcml simulate {qcml.__version__}]",
        "software[1]-setting[1]": "enzyme = Trypsin",
        "protein_search_engine_score[1]": "[MS, MS:1001153, search engine specific score, ]",
        "psm_search_engine_score[1]": "[MS, MS:1001153, search engine specific score, ]",
        "psm_search_engine_score[2]": "[MS, MS:1002354, PSM-level q-value, ]",
    }.items()
    for kind, is_fixed in (("fixed_mod", True), ("variable_mod", False)):
        sites = [
            (each, site)
            for each in chemistry.modifications
            if each.is_fixed == is_fixed
            for site in each.sites
        ]
        for number, (each, site) in enumerate(sites, 1):
            yield f"{kind}[{number}]", f"[UNIMOD, {each.accession}, {each.name}, ]"
            yield f"{kind}[{number}]-site", site
            yield f"{kind}[{number}]-position", "Any N-term" if site == N_TERMINUS else "Anywhere"
    yield "ms_run[1]-format", "[MS, MS:1000584, mzML format, ]"
    yield "ms_run[1]-location", f"file:///simulated/{quote(mzml_name)}"
    yield "ms_run[1]-id_format", "[MS, MS:1000768, Thermo nativeID format, ]"


def _protein_rows(matches: list[Match], places: dict[int, list[int]], digest: Digest) -> Iterator[str]:
    rising = sorted(matches, key=lambda match: match.score)
    best = {digest.protein[each]: match.score for match in rising for each in places[match.peptide]}
    for protein, score in sorted(best.items()):
        accession, description, _ = digest.database.proteins[protein]
        is_decoy = int(protein >= digest.database.first_decoy)
        described = " ".join(description.split()) or "null"
        yield _line("PRT", accession, described, "null", "null", *_SOURCE, score, "null", "null", is_decoy)


def _psm_rows(matches: list[Match], places: dict[int, list[int]], digest: Digest) -> Iterator[str]:
    scores, is_decoy = (
        np.array([each.score for each in matches]),
        np.array([each.is_decoy for each in matches]),
    )
    for number, (match, q_value) in enumerate(zip(matches, q_values(scores, is_decoy), strict=True), 1):
        peptides: Sequence[int] = places[match.peptide]
        for peptide in peptides:
            yield _line(
                "PSM",
                match.sequence.upper(),
                number,
                digest.database.proteins[digest.protein[peptide]].accession,
                int(len(peptides) == 1),
                *_SOURCE,
                match.score,
                f"{q_value:.6f}",
                digest.chemistry.mztab_cell(match.sequence),
                f"{match.scan.time:.4f}",
                match.selection.charge,
                f"{match.selection.mz:.7f}",
                f"{match.mz:.7f}",
                f"ms_run[1]:{match.scan.id}",
                *digest.place(peptide),
                int(match.is_decoy),
            )
