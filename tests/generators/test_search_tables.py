"""id-based on producers' tables, and the planning of files of many runs. Worked calculations on small files."""

import numpy as np
import polars as pl
import pytest
from pyteomics import mass

import qcml_converters
import qcml_sdk
from qcml_sdk._running import row_store
from qcml_sdk.files import read_runs

COUNT, FRACTION, TIME = "NCIT:C150827", "UO:0000191", "QCTK:0002105"
SPECTRA, PRECURSORS, RATE = "MS:1003251", "QCTK:0002015", "QCTK:0002004"


def computed(*paths, **options):
    result = qcml_sdk.generate("id-based", paths, options=options)
    assert result.failures == []
    runs = {run.label: {each.accession: each.value for each in run.metrics} for run in result.document.runs}
    return runs, "\n".join(result.remarks)


def written(path, rows):
    frame = pl.DataFrame(rows)
    frame.write_parquet(path) if path.suffix == ".parquet" else frame.write_csv(path, separator="\t")
    return path


def diann_rows():
    """Run a has five precursors at 10, 20, ... minutes, one above the q-value, and a decoy. Run b has one."""
    peptides = [
        "(UniMod:1)AAAAK",
        "AC(UniMod:4)CAK",
        "AAKAAR",
        "AAKPAAR",
        "GGGGGGGK",
        "DDDK",
        "EEEK",
        "AAAAK",
    ]
    return [
        {
            "Run": "ab"[n == 7],
            "Precursor.Id": f"{peptide}2",
            "Modified.Sequence": peptide,
            "Stripped.Sequence": peptide.replace("(UniMod:1)", "").replace("(UniMod:4)", ""),
            "Precursor.Charge": 2 + (n == 4),
            "Precursor.Mz": 400.0 + n,
            "Protein.Group": "P1;P2" if n < 3 else "P3",
            "Q.Value": 0.02 if n == 5 else 0.001,
            "Decoy": int(n == 6),
            "RT": 10.0 * (n + 1),
            "iRT": 5.0 * n,
            "FWHM": 0.1 * (n + 1),
        }
        for n, peptide in enumerate(peptides)
    ]


@pytest.mark.parametrize("name", ["report.tsv", "report.parquet"])
def test_dia_rows_are_precursors_of_their_runs(tmp_path, name):
    written(tmp_path / name, diann_rows())
    runs, remarks = computed(tmp_path)
    assert "recognised as DIA-NN's precursors, of 2 runs" in remarks
    assert {label: values[PRECURSORS] for label, values in runs.items()} == {"a": 5, "b": 1}
    found = runs["a"]
    assert not found.keys() & {SPECTRA, "MS:4000178", "MS:4000209", "QCTK:0002013"}
    assert (found["MS:1002404"], found["MS:4000214"], found["MS:4000152"]) == (2, 3, 402)
    assert found["MS:4000208"][FRACTION] == [0, 0.8, 0.2, 0, 0, 0]
    assert [*found["MS:4000149"], found["MS:4000150"]] == pytest.approx([120, 600, 1])
    assert found["QCTK:0002019"] == pytest.approx([12, 18, 24])
    assert np.flatnonzero(found["QCTK:0002021"][COUNT]).tolist() == [0, 5, 10, 15, 19]
    assert found["QCTK:0002023"] == {
        TIME: pytest.approx([660, 1260, 1860, 2460, 2940]),
        "QCTK:0002102": pytest.approx([6, 12, 18, 24, 30]),
    }
    assert found["QCTK:0002024"] == pytest.approx(6.2)
    assert found["QCTK:0002025"] == {"QCTK:0002104": [5, 6, 7, 8], FRACTION: [0.4, 0.2, 0.2, 0.2]}
    assert found["MS:4000180"][COUNT] == [4, 1, 0, 0]
    assert found["QCTK:0002008"] == {
        "QCTK:0000004": ["Acetyl (N-term)", "Carbamidomethyl (C)"],
        COUNT: [1, 1],
        FRACTION: [0.2, 0.5],
    }


def test_a_table_is_read_once_and_never_made_mztab(tmp_path, monkeypatch):
    path, calls, read = written(tmp_path / "report.tsv", diann_rows()), [], qcml_converters.read_results
    monkeypatch.setattr(qcml_converters, "read_results", lambda *given: calls.append(given) or read(*given))
    monkeypatch.setattr(qcml_converters, "load", None)
    assert qcml_sdk.generate("id-based,quant", path).failures == []
    assert len(calls) == 1


def test_rows_come_back_the_same_from_the_scratch_folder(tmp_path, monkeypatch):
    rows = diann_rows()
    mixed = [*rows[:3], rows[7], *rows[3:7]]
    expected, _ = computed(written(tmp_path / "held.tsv", rows))
    monkeypatch.setattr(row_store, "_MOST_BYTES_HELD", 0)
    monkeypatch.setattr(row_store, "_ROWS_PER_BATCH", 5)
    assert computed(written(tmp_path / "spilled.tsv", mixed))[0] == expected


def test_the_document_has_the_same_runs_as_the_rows(tmp_path):
    rows = [
        {"Raw file": run, "Modified sequence": "_AAAK_", "Scan number": n + 1} for n, run in enumerate("baa")
    ]
    path = written(tmp_path / "msms.txt", [{**row, "Score": 10} for row in rows])
    runs = read_runs(path)
    assert [(run.label, run.rows.height) for run in runs] == [("b", 1), ("a", 2)]
    assert [qcml_sdk.psm_table(run.document, run=run.run).height for run in runs] == [1, 2]
    assert [values[SPECTRA] for values in computed(path, higher_is_better=True)[0].values()] == [1, 2]


def test_maxquants_folder(tmp_path):
    rows = [
        {
            "Raw file": "a",
            "Sequence": "AAKPAAR",
            "Modified sequence": "_AAKPAAR_",
            "Charge": 2,
            "m/z": 342.7137,
            "Type": "MULTI-MSMS" if n < 3 else "MULTI-MATCH",
            "MS/MS scan number": n + 1 if n < 3 else None,
            "Uncalibrated mass error [ppm]": [4.0, 5.0, 6.0, 9.0][n],
            "Mass error [ppm]": [-0.5, 0.0, 0.5, 9.0][n],
            "Retention time": 10.0 + n,
            "Score": 100,
        }
        for n in range(4)
    ]
    written(tmp_path / "evidence.txt", rows)
    written(tmp_path / "summary.txt", [{"Raw file": "a", "Enzyme": "Trypsin", "MS/MS": 12}])
    found = computed(tmp_path)[0]["a"]
    assert (found[SPECTRA], found[RATE], found["MS:4000180"][COUNT]) == (3, 0.25, [1, 0, 0, 0])
    assert [found["MS:4000178"], found["MS:4000179"], found["QCTK:0002017"]] == pytest.approx([5, 1, 0.5])
    assert found["QCTK:0002016"] == pytest.approx([-0.25, 0, 0.25])
    assert found["QCTK:0002022"]["QCTK:0002101"] == pytest.approx([4, 5, 6])
    assert "QCTK:0002006" not in found


def test_a_rounded_calculated_mz_gives_no_mass_error(tmp_path):
    calculated = np.linspace(400.1234567, 900.7654321, 12)
    rows = [
        {"peptide": "PEPTIDEK", "scan": n + 1, "charge": 2, "a": round(mz, 4), "b": mz}
        for n, mz in enumerate(calculated)
    ]
    runs, remarks = computed(written(tmp_path / "own.tsv", rows), column={"mz": "a", "calc_mz": "b"})
    assert "MS:4000179" not in runs["own"]
    assert "copies of the calculated ones" in remarks


def pep_xml(*runs):
    query = (
        '<spectrum_query spectrum="{0}.{1}.{1}.2" start_scan="{1}" end_scan="{1}" precursor_neutral_mass="927.45"'
        ' assumed_charge="2" index="{1}"><search_result><search_hit hit_rank="1" peptide="PEPTIDEK" protein="P1"'
        ' calc_neutral_pep_mass="927.455"/></search_result></spectrum_query>'
    )
    summaries = (
        f'<msms_run_summary base_name="{name}" raw_data=".mzML">'
        + "".join(query.format(name, scan + 1) for scan in range(count))
        + "</msms_run_summary>"
        for name, count in runs
    )
    return f"<msms_pipeline_analysis>{''.join(summaries)}</msms_pipeline_analysis>"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_pepxml_of_many_runs(tmp_path, encoding):
    (path := tmp_path / "all.pep.xml").write_text(pep_xml(("a", 3), ("b", 2)), encoding)
    assert {label: values[SPECTRA] for label, values in computed(path)[0].items()} == {"a": 3, "b": 2}


def test_a_remark_of_many_runs_is_said_once(tmp_path):
    (path := tmp_path / "all.pep.xml").write_text(pep_xml(*((name, 1) for name in "abcde")))
    (line,) = (each for each in computed(path)[1].splitlines() if "trypsin is assumed" in each)
    assert line.startswith("5 of 5 runs: ")


def search_with_spectra(folder, errors_of):
    """Eight spectra, whose b and y ions pyteomics computes."""
    rng, blocks, rows, ppm = np.random.default_rng(1), [], [], []
    for scan in range(1, 9):
        peptide = "".join(rng.permutation(list("ADEFGHLSTVWY"))) + "K"
        parts = [(peptide[:n], "b") for n in range(1, 13)] + [(peptide[n:], "y") for n in range(1, 13)]
        ions = np.array([mass.fast_mass(part, ion_type=kind, charge=1) for part, kind in parts])
        observed = ions + errors_of(ions, rng)
        ppm += list(1e6 * (observed - ions) / ions)
        mz = mass.fast_mass(peptide, charge=2)
        peaks = "".join(f"{each:.7f} 100\n" for each in sorted(observed))
        blocks.append(f"BEGIN IONS\nSCANS={scan}\nPEPMASS={mz}\nCHARGE=2+\n{peaks}END IONS\n")
        rows.append({"Raw file": "a", "Modified sequence": f"_{peptide}_", "Scan number": scan, "Charge": 2})
    (folder / "a.mgf").write_text("".join(blocks))
    written(folder / "msms.txt", rows)
    return computed(folder)[0]["a"], np.array(ppm)


def test_fragment_errors_of_a_sharp_analyser(tmp_path):
    found, ppm = search_with_spectra(tmp_path, lambda ions, rng: ions * rng.normal(7e-6, 2e-6, len(ions)))
    values = [found[term] for term in ("MS:4000026", "MS:4000027", "MS:4000028")]
    assert values == pytest.approx([np.median(ppm), ppm.mean(), ppm.std(ddof=1)], abs=0.1)
    assert found[RATE] == 1


def test_fragment_errors_of_an_ion_trap(tmp_path):
    found, ppm = search_with_spectra(tmp_path, lambda ions, rng: rng.normal(0.1, 0.08, len(ions)))
    assert found["QCTK:0002018"] == pytest.approx(0.1, abs=0.02)
    assert found["MS:4000028"] == pytest.approx(ppm.std(ddof=1), rel=0.1)


def test_other_ions_give_no_fragment_error(tmp_path):
    found, _ = search_with_spectra(tmp_path, lambda ions, rng: rng.uniform(-40, 40, len(ions)))
    assert "MS:4000026" not in found
