"""The mapper, the non-nested sets and the spectrum measures, against plain versions and worked examples."""

from itertools import combinations

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mass

from qcml_generators._annotation import (
    _in_top_of_window,
    annotate,
    annotated_cosine,
    explained_intensity,
    peptide_of,
)
from qcml_generators._mapper import Mapper
from qcml_generators.hpp._nesting import non_nested


@st.composite
def proteins_and_peptides(draw):
    proteins = draw(st.lists(st.text("AILKZ", max_size=45), min_size=1, max_size=4))
    joined, peptides = "".join(proteins) + "A", []
    for _ in range(draw(st.integers(1, 5))):
        start = draw(st.integers(0, len(joined) - 1))
        letters = list(joined[start : start + draw(st.integers(1, 30))])  # may run past a protein's end
        for _ in range(draw(st.integers(0, 2))):
            letters[draw(st.integers(0, len(letters) - 1))] = draw(st.sampled_from("AILKZ"))
        peptides.append("".join(letters))
    return proteins, peptides


@given(proteins_and_peptides(), st.sampled_from([1, 7]))
def test_the_mapper_agrees_with_brute_force(case, substitute_from):
    proteins, peptides = case
    expected = []
    for p, peptide in enumerate(peptides):
        for e, protein in enumerate(proteins):
            for start in range(len(protein) - len(peptide) + 1):
                pairs = enumerate(zip(peptide, protein[start:], strict=False), 1)
                wrong = [n for n, (a, b) in pairs if a != b and {a, b} != {"I", "L"}]
                if len(wrong) <= (len(peptide) >= substitute_from):
                    expected.append((p, e, start + 1, wrong[0] if wrong else None))
    assert Mapper(proteins).find(peptides, substitute_from).rows() == expected


@given(
    st.lists(
        st.dictionaries(st.text("AK", min_size=1, max_size=5), st.integers(1, 50), min_size=1, max_size=8),
        min_size=1,
        max_size=3,
    )
)
def test_non_nested_sets_agree_with_exhaustive_search(proteins):
    rows = [
        (str(n), sequence, float(score))
        for n, scores in enumerate(proteins)
        for sequence, score in scores.items()
    ]
    found = non_nested(pl.DataFrame(rows, ["protein", "sequence_il", "score"], orient="row"))
    for n, scores in enumerate(proteins):
        subsets = (each for size in range(len(scores) + 1) for each in combinations(sorted(scores), size))
        allowed = [each for each in subsets if not any(a in b or b in a for a, b in combinations(each, 2))]
        largest, best, widest = (
            tuple(found.filter(flag, protein=str(n))["sequence_il"])
            for flag in ("in_largest", "in_best", "in_widest")
        )
        assert {largest, best, widest} <= set(allowed)
        assert len(largest) == max(map(len, allowed))
        assert sum(map(scores.get, best)) == max(
            sum(map(scores.get, each)) for each in allowed if len(each) != 1
        )
        assert all(any(a in b for b in widest) for each in allowed if len(each) > 1 for a in each)


@given(st.lists(st.tuples(st.integers(100, 400), st.integers(1, 30)), max_size=80))
def test_the_window_filter_agrees_with_its_definition(peaks):
    mz, intensity = np.array(sorted(peaks), float).reshape(-1, 2).T
    expected = [sum(abs(mz - m)[intensity > i] <= 50) < 8 for m, i in zip(mz, intensity, strict=True)]
    assert _in_top_of_window(mz, intensity).tolist() == expected


def ion(sequence, kind, charge=1):
    return mass.fast_mass(sequence, ion_type=kind, charge=charge)


def measured(peptidoform, peaks, charge=2):
    mz, intensity = np.array(list(peaks.items()), float).T
    return annotate(mz, intensity, peptide_of(peptidoform, charge), 0.05)


def test_explained_intensity_and_breaks_of_a_worked_spectrum():
    whole = "SVMPLEFK"
    peaks = {
        ion("SV", "b"): 10,
        ion("MPLEFK", "y"): 10,  # the same break as b2
        ion("FK", "y"): 20,
        ion("PLEFK", "y", 2): 5,
        ion("SVMP", "a"): 3,  # explained, but no break
        ion("EFK", "y") - 18.0106: 2,
        ion(whole, "M", 2): 900,
        ion(whole, "M", 2) - 9.005: 900,
        120.0808: 900,  # immonium of F
        1000: 40, 1000.5017: 30, 1001.0034: 20,  # the strongest envelope
        1100: 80,  # the second
        1200: 50,
    }  # fmt: skip
    found = measured(whole, peaks)
    assert found.breaks == 3
    assert explained_intensity(found, 2, 0.05) == pytest.approx(50 / (50 + 50))


@pytest.mark.parametrize(
    ("peptidoform", "mz", "is_kept"),
    [
        ("[TMT6plex]-SAMPLEFK", 128.134, False),
        ("[TMT6plex]-SAMPLEFK", 230.170, False),
        ("SAMPLEFK", 128.134, True),
        ("[iTRAQ4plex]-SAMPLEFK", 117.115, False),
        ("S[Phospho]AMPLEFK", ion("SAMPLEFK", "M", 2) + (79.9663 - 97.9769 - 18.0106) / 2, False),
        ("SAM[Oxidation]PLEFK", ion("SAMPLEFK", "M", 2) + (15.9949 - 63.9983) / 2, False),
        ("SAMPLEFK", ion("SAMPLEFK", "M", 2) - 63.9983 / 2, True),
    ],
)
def test_reporters_and_precursor_losses_go_only_with_their_modification(peptidoform, mz, is_kept):
    assert len(measured(peptidoform, {mz: 1}).mz) == is_kept


def test_the_cosine_shifts_a_modified_peptide_s_ions_and_ignores_foreign_peaks():
    synthetic = measured("SAMPLEFK", {ion("SAM", "b"): 3, ion("FK", "y"): 4, 777: 99})
    observed = measured("SAM[Oxidation]PLEFK", {ion("SAM", "b") + 15.9949: 4, ion("FK", "y"): 3, 888: 99})
    assert annotated_cosine(observed, peptide_of("SAM[Oxidation]PLEFK", 2), synthetic, 0.05) == pytest.approx(
        24 / 25
    )
