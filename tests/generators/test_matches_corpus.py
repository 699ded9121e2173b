"""The search on real spectra: against brute force, matchms's choices and Comet's."""

import re
from collections import Counter

import numpy as np
import polars as pl
import pytest

import qcml
import qcml.libraries
import qcml_sdk
from qcml.spectra import cosines
from qcml_generators.matches import _store, add_to_index
from qcml_generators.matches._batch import PEPTIDES, Batch
from qcml_generators.matches._reading import Reader
from qcml_generators.matches._search import Settings, search
from qcml_sdk import Workers
from support import peer, shared

LIBRARIES = {"nist_bsa": "nist_bsa_consensus.msp.gz", "qe40": "qe40.mgf.gz"}


def corpus(name):
    return shared(f"methods/corpus/{name}")


def best_matches(queries, library, **options):
    result = qcml_sdk.generate("matches", queries, options={"library": [library], **options}, debug=True)
    return result.tables["matches"].filter(rank=1)


def letters(peptidoform):
    return re.sub(r"\[[^\]]*\]|-", "", peptidoform or "").replace("I", "L")


def brute_force(index, queries, tolerance, is_open):
    """The score of every pair of equal charge within the precursor window, by query and id."""
    scores = {}
    with _store.opened(index) as opened:
        for block in opened.blocks():
            gaps = queries.precursor_mz[:, None] - block.precursor_mz
            masses = gaps * block.charge
            is_shifted = is_open and block.charge != 0
            near = (
                (masses >= -130) & (masses <= 200)
                if is_shifted
                else abs(gaps) <= 20e-6 * queries.precursor_mz[:, None]
            )
            fits = (queries.charge == block.charge) | (queries.charge == 0) | (block.charge == 0)
            left, right = np.nonzero(near & fits[:, None])
            shifts = masses[left, right] if is_shifted else None
            found = cosines(queries.peaks, block.peaks, left, right, tolerance, shifts).score
            scores |= zip(
                zip(left.tolist(), block.ids[right].tolist(), strict=True), found.tolist(), strict=True
            )
    return scores


def compare_with_brute_force(index, queries, tolerance, is_open):
    """Gives the share of candidates skipped at each threshold."""
    scores, skipped = brute_force(index, queries, tolerance, is_open), []
    for threshold in (0.5, 0.7, 0.9):
        settings = Settings(tolerance, threshold, top=10**6, open_range=(-130, 200) if is_open else None)
        hits, candidates, scored = search(index, queries, settings, Workers())
        found = {(query, id): score for query, id, score in hits[["query", "id", "score"]].tolist()}
        assert found == {pair: score for pair, score in scores.items() if score >= threshold}
        assert found and candidates == len(scores)
        skipped.append(1 - scored / candidates)
    return skipped


@pytest.mark.parametrize(
    ("files", "tolerance"),
    [
        (["labelled/nist_bsa_consensus.msp.gz"], 0.5),
        (["labelled/proteometools.mgf.gz", "labelled/qe40.mgf.gz"], 0.02),
    ],
)
def test_the_index_gives_exactly_what_brute_force_gives(tmp_path, files, tolerance):
    paths = list(map(corpus, files))
    add_to_index(tmp_path / "index", paths)
    spectra = [
        each
        for path in paths
        for each in Reader(path, PEPTIDES, "USI000000").library(qcml.libraries.read(path))
    ]
    compare_with_brute_force(tmp_path / "index", Batch.of(spectra), tolerance, is_open=False)
    assert (
        min(compare_with_brute_force(tmp_path / "index", Batch.of(spectra[::6]), tolerance, is_open=True))
        > 0.5
    )


@pytest.fixture(scope="module", params=[("nist_bsa", 542, 126), ("qe40", 944, 45)], ids=lambda each: each[0])
def modified_peptides(request, tmp_path_factory):
    """The original spectra, split into library and queries as matchms had them."""
    name, size, wanted = request.param
    entries = list(qcml.libraries.read(corpus(f"labelled/{LIBRARIES[name]}")))
    numbers = [int(each.name.split("scan=")[1]) if name == "qe40" else n for n, each in enumerate(entries, 1)]
    by_title = {f"{name}:{number}": entry for number, entry in zip(numbers, entries, strict=True)}
    with qcml.spectra.open(corpus(f"search/{name}.prepared.mgf.gz")) as file:
        chosen = [by_title[each.title] for each in file]
    folder = tmp_path_factory.mktemp(name)
    qcml.libraries.write_mgf(chosen[:size], folder / "library.mgf")
    qcml.libraries.write_mgf(chosen[size:], folder / "queries.mgf")
    add_to_index(folder / "index", [folder / "library.mgf"])
    sequences = {f"index={n}": letters(each.peptidoform) for n, each in enumerate(chosen[size:])}
    return folder / "queries.mgf", folder / "index", sequences, wanted


def test_the_best_match_of_a_modified_peptide_is_its_plain_form(modified_peptides):
    queries, index, sequences, wanted = modified_peptides
    best = best_matches(queries, index, open=True)
    right = sum(sequences[query] == letters(found) for query, found in best["spectrum", "peptidoform"].rows())
    assert right >= wanted


def test_approximate_candidates_hold_the_best_match(modified_peptides):
    peer("faiss")
    queries, index, _, _ = modified_peptides
    # So many neighbours that every candidate is scored, and so few that most are not.
    every, few = (best_matches(queries, index, approximate=True, neighbours=each) for each in (10**6, 32))
    assert len(every.join(few, on=["spectrum", "usi"])) >= 0.95 * len(every)


def test_the_closed_search_agrees_with_comet():
    runs = [shared(f"corpus/spectra/{name}.mzML.gz") for name in ("BSA1", "BSA2")]
    best = best_matches(runs, corpus(f"labelled/{LIBRARIES['nist_bsa']}"))
    ours = {
        f"{run}:{id.split('=')[1]}": letters(found)
        for run, id, found in best["run", "spectrum", "peptidoform"].rows()
    }
    tables = [pl.read_csv(corpus(f"search/{name}.nist.tsv.gz"), separator="\t") for name in ("BSA1", "BSA2")]
    labelled = pl.concat(tables).drop_nulls("comet_sequence")
    agreed = Counter(ours.get(query) == comet for query, comet in labelled["query", "comet_sequence"].rows())
    assert agreed.total() == 59 and agreed[True] >= 57
