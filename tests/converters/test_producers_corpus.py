"""Real result files, against the counts in their list of cases and against psm_utils."""

import gzip
import re

import polars as pl
import pytest

from qcml.proforma._engines import mass_of
from qcml.psms import psm_table
from qcml_converters import load, read_results
from support import peer, shared

ACCEPTED = pl.col("q_value") <= 0.01


def case(name):
    return shared(f"cases/search-results/{name}")


def rows(name):
    return read_results(case(name)).rows.collect()


def psms(name):
    return psm_table(load(case(name), "mztab"), higher_is_better=True)


@pytest.mark.parametrize(
    ("name", "count", "runs"),
    [
        ("diann_report.tsv.gz", 1000, 1),
        ("diann2_report.parquet", 10364, 1),
        ("spectronaut.csv.gz", 108, 6),
        ("alphadia.tsv", 100, 1),
        ("discoverer_psms.csv.gz", 260, 15),
    ],
)
def test_accepted_rows(name, count, runs):
    found = rows(name).filter(ACCEPTED)
    assert (found.height, found["run"].n_unique()) == (count, runs)


def test_maxquant():
    errors = rows("maxquant_msms.txt.gz")["calibrated_error_ppm"]
    assert [errors.quantile(each) for each in (0.25, 0.5, 0.75)] == pytest.approx(
        [-0.25, 0.03, 0.32], abs=0.01
    )
    evidence = rows("maxquant_evidence.txt.gz")
    assert evidence["is_transferred"].sum() == 151
    assert evidence.group_by("run").agg(pl.col("scan").count()).sort("run")["scan"].to_list() == [
        77,
        80,
        91,
        78,
        73,
        85,
    ]
    assert (evidence["error_ppm"].std(), evidence["calibrated_error_ppm"].std()) == pytest.approx(
        (1.89, 1.69), abs=0.01
    )
    labelled = psms("maxquant_tmt_evidence.csv.gz")
    assert labelled["modifications"].str.starts_with("0-UNIMOD:737").all()
    assert labelled.filter(spectrum="scan=49067")["calc_mz"].item() == pytest.approx(709.376, abs=0.001)


def test_scans_of_each_run():
    def counts(frame):
        return sorted(frame.group_by("run").agg(pl.col("scan").n_unique())["scan"])

    assert counts(rows("metamorpheus.psmtsv.gz").filter(ACCEPTED)) == [237, 309]
    assert counts(rows("peaks.csv")) == [1, 138, 140, 148]
    assert counts(rows("maxquant_txt/msms.txt")) == [3, 13]


def test_mass_errors():
    assert rows("discoverer_psms.csv.gz")["error_ppm"].median() == pytest.approx(0.575)
    assert rows("msgf.tsv.gz").filter(ACCEPTED, ~pl.col("is_decoy"))["error_ppm"].median() == pytest.approx(
        0.49, abs=0.01
    )


@pytest.mark.parametrize(
    ("name", "matches", "spectra"),
    [("openms.idXML", 9, 7), ("xtandem.t.xml", 2, 1), ("mascot.pepXML", None, 3), ("msamanda.csv", 87, 87)],
)
def test_spectra(name, matches, spectra):
    found = psms(name)
    assert found["spectrum"].n_unique() == spectra
    assert matches in (None, found.height)


def test_metamorpheus_writes_minutes():
    times = psms("metamorpheus.mzid.gz")["time"]
    assert (times.min(), times.max()) == pytest.approx((1443.7, 1497.5), abs=0.1)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("sage.tsv", "sage_tsv"),
        ("sage.parquet", "sage_parquet"),
        ("alphadia.tsv", "alphadia"),
        ("diann_report.tsv.gz", "diann"),
        ("maxquant_msms.txt.gz", "msms"),
        ("xtandem.t.xml", "xtandem"),
    ],
)
def test_psm_utils_reads_the_same(tmp_path, monkeypatch, name, kind):
    def unknown(*arguments, **keywords):
        raise KeyError("pyteomics would fetch its vocabularies")

    proforma = peer("pyteomics.proforma")
    for resolver in (proforma.ModificationResolver, *proforma.ModificationResolver.__subclasses__()):
        monkeypatch.setattr(resolver, "load_database", unknown)
    path = case(name)
    if name.endswith(".gz"):
        (path := tmp_path / name[:-3]).write_bytes(gzip.decompress(case(name).read_bytes()))
    has_spectra = kind not in ("alphadia", "diann")
    # psm_utils does not restore the fixed modification that MaxQuant leaves out of its peptides.
    hidden = "UNIMOD:4" if kind == "msms" else ""

    def scan(text):
        dotted = re.search(r"\.([0-9]+)\.[0-9]+\.[0-9]+$", text)
        return (
            int(dotted[1] if dotted else re.search(r"[0-9]+$", text)[0])
            if has_spectra and kind != "xtandem"
            else 0
        )

    theirs = set()
    for each in peer("psm_utils.io").read_file(path, filetype=kind):
        form = each.peptidoform
        sites = [
            form.properties["n_term"],
            *(tags for _, tags in form.parsed_sequence),
            form.properties["c_term"],
        ]
        # Without vocabularies its names have no masses, so positions are compared.
        marked = {
            at for at, tags in enumerate(sites) if tags and not (hidden and form.sequence[at - 1 : at] == "C")
        }
        theirs.add((form.sequence, frozenset(marked), form.precursor_charge, scan(str(each.spectrum_id))))
    ours = set()
    for each in psms(name).iter_rows(named=True):
        placed = [item.split("-", 1) for item in (each["modifications"] or "").split(",") if item]
        assert all(mass_of(identifier) for _, identifier in placed)
        marked = {int(at) for at, identifier in placed if identifier != hidden}
        ours.add((each["sequence"], frozenset(marked), each["charge"], scan(each["spectrum"] or "")))
    assert ours == theirs
