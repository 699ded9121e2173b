import pytest
from lxml import etree

import qcml
import qcml_converters
from qcml import mztab
from support import EXAMPLES, peer, shared

SOURCE = EXAMPLES / "submission/results.mzTab"
COLUMNS = {
    "sequence": ["PEPTMIDEK", "PEPTMIDEK", "PEPTMLDEK", "SSAK", "lost"],
    "PSM_ID": [1, 1, 2, 3, 4],
    "accession": ['A&"<1>', "B", "B", None, "B"],
    "modifications": [
        "5-UNIMOD:35,0-CHEMMOD:+42.0106",
        "0-CHEMMOD:+42.0106,5-UNIMOD:35",
        None,
        "1|2-UNIMOD:21",
        None,
    ],
    "search_engine_score[1]": [1.5, 1.5, 2.5, 3.0, 1.0],
    "charge": [2, 2, 2, None, 2],
    "exp_mass_to_charge": [559.25, 559.25, 559.25, None, 1.0],
    "retention_time": [1.5, 1.5, 1.5, None, None],
    "spectra_ref": ["ms_run[1]:index=4"] * 3 + ["ms_run[1]:index=5|ms_run[1]:index=6", "ms_run[1]:index=7"],
    "opt_global_remark": ["a\x01b", "a\x01b", None, None, None],
}


def assert_valid(path):
    assert qcml.validate(path).errors == []
    etree.XMLSchema(file=shared("cases/submission/reference/mzIdentML1.2.0.xsd")).assertValid(
        etree.parse(path)
    )


def results(path):
    with peer("pyteomics.mzid").MzIdentML(
        str(path), retrieve_refs=True, read_schema=False, cv=Untyped()
    ) as reader:
        return list(reader)


class Untyped:
    """Stands in for the vocabulary that pyteomics would download to tell the types of values."""

    def __getitem__(self, accession):
        return type(
            "Term",
            (),
            {"name": accession, "get": lambda self, key, default=None: default, "relationship": []},
        )()


@pytest.mark.parametrize("source", [SOURCE, EXAMPLES / "good/peptides.mzTab"], ids=lambda path: path.name)
def test_other_programs_read_the_same_matches(source, tmp_path):
    target = tmp_path / "out.mzid"
    qcml_converters.convert(source, target)
    assert_valid(target)
    expected = {
        (row["sequence"], row["charge"], row["exp_mass_to_charge"]) for row in mztab.read(source)["PSM"]
    }
    items = [item for result in results(target) for item in result["SpectrumIdentificationItem"]]
    assert {
        (each["PeptideSequence"], each["chargeState"], each["experimentalMassToCharge"]) for each in items
    } == expected
    openms = peer("pyopenms")
    proteins, peptides = [], openms.PeptideIdentificationList()
    openms.MzIdentMLFile().load(str(target), proteins, peptides)
    hits = [(each, hit) for each in peptides for hit in each.getHits()]
    assert {
        (hit.getSequence().toUnmodifiedString(), hit.getCharge(), each.getMZ()) for each, hit in hits
    } == expected


def test_openms_reads_matches_whose_score_has_no_term(tmp_path):
    lines = SOURCE.read_text(encoding="utf-8").splitlines()
    key = "MTD\tpsm_search_engine_score[1]\t"
    source, target = tmp_path / "in.mztab", tmp_path / "out.mzid"
    source.write_text(
        "".join(f"{key}[, , mine, ]\n" if each.startswith(key) else f"{each}\n" for each in lines),
        encoding="utf-8",
    )
    assert any("MS:1001143" in note.message for note in qcml_converters.convert(source, target).notes)
    openms = peer("pyopenms")
    peptides = openms.PeptideIdentificationList()
    openms.MzIdentMLFile().load(str(target), [], peptides)
    assert sum(len(each.getHits()) for each in peptides) == len(mztab.read(SOURCE)["PSM"])


def test_the_way_back_keeps_the_matches(tmp_path):
    qcml_converters.convert(SOURCE, tmp_path / "out.mzid.gz")
    back = qcml_converters.load(tmp_path / "out.mzid.gz", "mztab")["PSM"].frame
    columns = ["spectra_ref", "sequence", "accession", "retention_time", "start", "end", "pre", "post"]
    assert sorted(back.select(columns).rows()) == sorted(
        mztab.read(SOURCE)["PSM"].frame.select(columns).rows()
    )


def test_scores_keep_their_text(tmp_path):
    qcml_converters.convert(SOURCE, tmp_path / "out.mzid")
    source = mztab.read(SOURCE)
    accession = source.metadata["psm_search_engine_score[1]"].accession
    written = etree.parse(tmp_path / "out.mzid").findall(f".//{{*}}cvParam[@accession='{accession}']")
    assert [each.get("value") for each in written] == source["PSM"].text["search_engine_score[1]"].to_list()


def test_gaps_and_losses_are_told(tmp_path):
    lines = ["MTD\tmzTab-version\t1.0.0", "MTD\tms_run[1]-location\tfile://C:\\data\\run.mgf"]
    lines += ["MTD\tpsm_search_engine_score[1]\t[MS, MS:1002252, Comet:xcorr, ]"]
    lines += ["MTD\tcolunit-psm\tretention_time=[UO, UO:0000031, minute, ]", "\t".join(["PSH", *COLUMNS])]
    for row in zip(*COLUMNS.values(), strict=True):
        lines.append("\t".join(["PSM", *("null" if cell is None else str(cell) for cell in row)]))
    source, target = tmp_path / "in.mztab", tmp_path / "out.mzid"
    source.write_text("\n".join(lines) + "\n", encoding="utf-8")
    account = "\n".join(map(str, qcml_converters.convert(source, target).notes))
    assert_valid(target)
    for words in (
        "not plain capital",
        "possible sites",
        "control character",
        "0 for a PSM's charge",
        "names no protein",
        "ranked by Comet:xcorr",
    ):
        assert words in account
    root = etree.parse(target)
    assert [each.get("spectrumID") for each in root.iter("{*}SpectrumIdentificationResult")] == [
        "index=4",
        "index=5",
        "index=6",
    ]
    best, second, *_ = root.iter("{*}SpectrumIdentificationItem")
    assert [(each.get("name"), each.get("rank")) for each in (best, second)] == [("2", "1"), ("1", "2")]
    assert len(second.findall("{*}PeptideEvidenceRef")) == 2
    assert root.find(".//{*}DBSequence").get("accession") == 'A&"<1>'
    assert root.find(".//{*}cvParam[@accession='MS:1000016']").get("unitName") == "minute"
    assert [(each.get("location"), each.get("monoisotopicMassDelta")) for each in root.iter("{*}Modification")] == [
        ("5", "15.994915"), ("0", "42.0106"), (None, "79.966331"),
    ]  # fmt: skip
    with pytest.raises(qcml_converters.LossError):
        qcml_converters.convert(source, tmp_path / "whole.mzid", lossless=True)


def test_a_file_without_matches_is_refused(tmp_path):
    with pytest.raises(qcml.WriteError, match="no PSM section"):
        qcml_converters.convert(EXAMPLES / "good/metabolites.mzTab", tmp_path / "out.mzid")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "name", ["casanovo_5.0.0", "maxquant_2.0.3", "openms_exporter_chemmod", "pride_msgf", "spec_iTRAQ_CQI"]
)
def test_real_files_give_valid_files(name, tmp_path):
    qcml_converters.convert(shared(f"corpus/mztab/{name}.mztab"), tmp_path / "out.mzid")
    assert_valid(tmp_path / "out.mzid")
    assert "MZID_REPEATED" not in {each.code for each in qcml.validate(tmp_path / "out.mzid").findings}
