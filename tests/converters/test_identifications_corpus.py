import csv
import gzip
import re
import shutil

import pytest

import qcml
from qcml import mztab, usi
from qcml.chemistry._marks import DECOY_COLUMN
from qcml_converters import Options, convert, load
from support import shared


def submitted(folder, source, peaks, fasta):
    """Converts into a folder with the peak file and the FASTA, and checks that folder and the USIs."""
    options = Options(peak_files=[shutil.copy(shared(f"corpus/{peaks}"), folder)])
    shutil.copy(shared(f"corpus/{fasta}"), folder)
    convert(shared(f"corpus/{source}"), folder / "result.mzTab", options=options)
    # PRIDE asks for a raw file wherever the mzML has no index.
    (folder / peaks.rpartition("/")[2].replace(".mzML.gz", ".raw")).write_text("a stand-in")
    submission = qcml.check_submission(folder)
    (report,) = (each for each in submission.reports if str(each.path).endswith(".mzTab"))
    assert [each.message for each in report.findings if each.severity != "info"] == []
    assert submission.valid
    assert [each.passes for each in submission.verdicts] == [True, True]
    document = mztab.read(folder / "result.mzTab")
    convert(folder / "result.mzTab", folder / "result.usi", options=options)
    lines = (folder / "result.usi").read_text().splitlines()
    assert len(lines) == document["PSM"].text["PSM_ID"].n_unique()
    with usi.DataFolder(folder) as data:
        for each in map(usi.parse, lines):
            facts = {attribute.accession: attribute.value for attribute in data.get(each).attributes}
            assert float(facts["MS:1000744"]) == pytest.approx(each.precursor_mz, abs=1.6)  # isotope errors
    return document


@pytest.mark.parametrize("selection", ["all", "fdr01"])
@pytest.mark.parametrize(
    ("run", "database"), [("BSA1", "bsa"), ("BSA2", "bsa"), ("Ecoli_MS2_small", "ecoli")]
)
def test_mzidentml_gives_the_psms_of_its_twin(tmp_path, run, database, selection):
    name = f"spectra/ids/{run}.comet.{selection}"
    fasta = f"spectra/ids/{database}_target_decoy.fasta.gz"
    document = submitted(tmp_path, f"{name}.mzid.gz", f"spectra/{run}.mzML.gz", fasta)
    scores = document.metadata.elements("psm_search_engine_score")
    (xcorr,) = (f"search_engine_score[{n}]" for n, each in scores.items() if each[""].name == "Comet:xcorr")
    same = ("sequence", "charge", "exp_mass_to_charge", "retention_time")
    ours = {
        (
            row["spectra_ref"].partition(":")[2],
            row["accession"],
            row["modifications"],
            row[xcorr],
            *map(row.get, same),
        )
        for row in document["PSM"].text.to_dicts()
    }
    twin = {
        (
            row["opt_global_spectrum_reference"],
            accession,
            row["modifications"].replace("null", "0"),
            row["opt_global_MS:1002252"],
            *map(row.get, same),
        )
        for row in mztab.read(shared(f"corpus/{name}.mzTab.gz"))["PSM"].text.to_dicts()
        for accession in row["accession"].split(",")
    }
    assert ours == twin
    # The twin's decoy flags differ from the source's for shared peptides, so the source is the oracle.
    text = gzip.decompress(shared(f"corpus/{name}.mzid.gz").read_bytes()).decode()
    flags = dict(re.findall(r'<PeptideEvidence id="(\w+)"[^>]*isDecoy="(\d)"', text))
    matches = (
        re.findall(r'peptideEvidence_ref="(\w+)"', each)
        for each in text.split("<SpectrumIdentificationItem ")
    )
    decoys = [min(map(flags.get, evidence)) for evidence in matches if evidence]
    assert document["PSM"].text.unique("PSM_ID", maintain_order=True)[DECOY_COLUMN].to_list() == decoys


def test_comet_table(tmp_path):
    source = "hpp/hela_subset.comet.tsv"
    document = submitted(tmp_path, source, "hpp/hela_subset.mzML.gz", "hpp/human_swissprot.fasta.gz")
    with shared(f"corpus/{source}").open() as stream:
        expected = {
            (
                f"controllerType=0 controllerNumber=1 scan={row['scan']}",
                row["plain_peptide"],
                accession,
                float(row["xcorr"]),
            )
            for row in csv.DictReader(stream, delimiter="\t")
            for accession in row["protein"].split(",")
        }
    assert {
        (row["spectra_ref"][0].native_id, row["sequence"], row["accession"], row["search_engine_score[1]"])
        for row in document["PSM"]
    } == expected


def test_phosphopeptide_table():
    source = shared("corpus/hpp/phospho_psms.tsv.gz")
    text = gzip.decompress(source.read_bytes()).decode()
    psms = load(source, "mztab")["PSM"].text.unique("PSM_ID")
    assert psms.height == 55_398
    assert psms["modifications"].str.count_matches("UNIMOD:21").sum() == text.count("[79.97]")
    assert (psms[DECOY_COLUMN] == "1").sum() == len(re.findall(r"(?m)^\d+\t\d+\t1\t", text))
