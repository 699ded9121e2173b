"""The search-params generator on real runs, against Param-Medic's output."""

import csv
import gzip

import pytest

import qcml_sdk
from qcml_generators.search_params import _terms as terms
from qcml_sdk.testing import check_generator
from support import corpus_file, facts, manifest, shared

RUNS = [row for row in manifest("spectra") if "/" not in row.values[0]["file"]]
ESTIMATES = {
    terms.PRECURSOR_SIGMA: "precursor_sigma_ppm",
    terms.PRECURSOR_TOLERANCE: "precursor_prediction_ppm",
    terms.FRAGMENT_SIGMA: "fragment_sigma_ppm",
    terms.FRAGMENT_BIN: "fragment_prediction_th",
}
STATISTICS = {
    **{f"SILAC {shift} Da": f"SILAC_{shift}Da" for shift in (4, 6, 8, 10)},
    **{f"iTRAQ {plex}-plex": f"iTRAQ_{plex}plex" for plex in (4, 8)},
    **{f"TMT {plex}-plex": f"TMT_{plex}plex" for plex in (2, 6, 10)},
    "phosphorylation": "phospho",
}


@pytest.mark.parametrize("number", range(8))
def test_it_reproduces_param_medic(number):
    with gzip.open(shared("corpus/spectra/peers/param-medic.tsv.gz"), "rt") as stream:
        row = list(csv.DictReader(stream, delimiter="\t"))[number]
    words = row["options"].removeprefix("defaults").split()
    options = {flag[2:].replace("-", "_"): int(n) for flag, n in zip(words[::2], words[1::2], strict=True)}
    result = qcml_sdk.generate("search-params", [shared(f"corpus/spectra/{row['file']}.gz")], options=options)
    values = {metric.accession: metric.value for metric in result.document.runs[0].metrics}

    assert values[terms.PAIRS] == int(row["spectrum_pairs"])
    expected = {term: float(row[column]) for term, column in ESTIMATES.items() if row[column] != "ERROR"}
    assert {term: values[term] for term in ESTIMATES if term in values} == pytest.approx(expected, rel=1e-3)
    theirs = {name: row[f"{column}_statistic"] for name, column in STATISTICS.items()}
    if row["file"].startswith("MS3"):
        # Param-Medic also takes the precursors of MS3 spectra, which are fragments, for peptides.
        theirs = {name: text for name, text in theirs.items() if name.startswith(("TMT", "iTRAQ"))}
    ours = dict(zip(*values[terms.EVIDENCE].values(), strict=True))
    assert {name: ours[name] for name in theirs if name in ours} == pytest.approx(
        {name: float(text) for name, text in theirs.items() if text != "ERROR"}, abs=1e-3
    )


@pytest.mark.parametrize("row", RUNS)
def test_output_is_strictly_valid_and_only_the_tmt_run_has_a_label(row):
    path = corpus_file(row)
    if "expect" in facts(row):
        assert qcml_sdk.generate("search-params", [path]).failures
        return
    run = check_generator("search-params", [path], {"comet": True}).runs[0]
    named = {metric.accession: metric.value for metric in run.metrics}.get(terms.MODIFICATIONS, "none")
    # Param-Medic finds all four doublets of the 10-plex there, but lets its 6-plex call hide them.
    assert named == ("TMT 10-plex" if row["file"].startswith("MS3_nonHierarchical") else "none")
