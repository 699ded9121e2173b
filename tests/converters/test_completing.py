"""From a search engine's table and a peak file to a complete submission. The run is simulated."""

import re
import shutil

import polars as pl
import pytest

import qcml
from qcml_converters import Options, convert
from qcml_sdk.simulation import Settings, simulate
from support import shared

PROTON = 1.00727647
MASS, OBSERVED = ((pl.col(name) - PROTON) * pl.col("charge") for name in ("calc_mz", "exp_mz"))
SCAN, PROTEINS = pl.col("spectrum").str.extract(r"scan=(\d+)"), pl.col("accessions").list.join(";")


def spelled(oxidised, alkylated):
    return pl.col("peptidoform").str.replace_many({"[UNIMOD:35]": oxidised, "[UNIMOD:4]": alkylated})


TABLES = {
    "MaxQuant": {
        "Raw file": pl.lit("simulated"), "Scan number": SCAN, "Sequence": "sequence", "Charge": "charge", "Mass": MASS,
        "Modified sequence": "_" + spelled("(Oxidation (M))", "") + "_", "m/z": "calc_mz", "Score": "score", "PEP": "q_value",
        "Mass error [ppm]": (OBSERVED / MASS - 1) * 1e6, "Retention time": pl.col("time") / 60, "Proteins": PROTEINS,
    },
    "Sage": {
        "peptide": spelled("[+15.9949]", "[+57.0215]"), "proteins": PROTEINS, "filename": pl.lit("simulated.mzML"),
        "scannr": "spectrum", "label": pl.lit(1), "expmass": OBSERVED, "calcmass": MASS, "charge": "charge",
        "rt": pl.col("time") / 60, "sage_discriminant_score": "score", "spectrum_q": "q_value",
    },
    "FragPipe": {
        "Spectrum": pl.format("simulated.{}.{}.{}", SCAN, SCAN, "charge"), "Spectrum File": pl.lit("interact.pep.xml"),
        "Peptide": "sequence", "Modified Peptide": spelled("[147]", "[160]"), "Charge": "charge", "Retention": "time",
        "Observed M/Z": "exp_mz", "Calculated M/Z": "calc_mz", "Calculated Peptide Mass": MASS, "Hyperscore": "score",
        "Expectation": "q_value", "Assigned Modifications": pl.lit(None, pl.String),
        "Protein": pl.col("accessions").list.first(),
    },
}  # fmt: skip


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    simulate(folder := tmp_path_factory.mktemp("run"), Settings(minutes=0.3))
    return folder


@pytest.mark.parametrize("ending", ["mzTab", "mzid"])
@pytest.mark.parametrize("producer", TABLES)
def test_the_converted_results_meet_both_repositories_checks(run, tmp_path, producer, ending):
    psms = qcml.psms.psm_table(qcml.mztab.read(run / "simulated.mzTab")).filter(~pl.col("is_decoy"))
    psms = psms.with_columns(peptidoform=qcml.psms.peptidoforms(psms))
    psms.select(**TABLES[producer]).write_csv(tmp_path / "search.tsv", separator="\t")
    (upload := tmp_path / "upload").mkdir()
    peaks, _ = (shutil.copy(run / name, upload) for name in ("simulated.mzML", "simulated.fasta"))
    done = convert(tmp_path / "search.tsv", upload / f"results.{ending}", options=Options(peak_files=[peaks]))
    assert any(producer in note.message for note in done.notes)
    submission = qcml.check_submission(upload)
    assert (submission.kind, [each.passes for each in submission.verdicts]) == ("complete", [True, True])
    assert not [
        each
        for report in submission.reports
        for each in report.findings
        if "MASS" in each.code or "MZ_" in each.code
    ]


def test_the_hint_for_shifted_references_repairs_them(tmp_path):
    folder = shutil.copytree(shared("cases/submission/cases/mzid_index_from_one"), tmp_path / "upload")
    folder.chmod(0o755)
    (source,) = folder.glob("*.mzid")

    def slips():
        reports = qcml.check_submission(folder).reports
        return [
            each
            for report in reports
            for each in report.errors
            if each.code == "SUBMISSION_REFERENCES_SHIFTED"
        ]

    key, amount = re.search(r"--set (\S+)=(\S+)", slips()[0].hint).groups()
    with pytest.raises(qcml.UsageError, match="cannot be shifted"):
        qcml.fix(source, tmp_path / "wrong.mzid", facts={key: "-2"})
    assert qcml.fix(source, folder / "repaired.mzid", facts={key: amount}).report.valid
    source.unlink()
    assert (amount, slips()) == ("-1", [])
