"""The spectrum view's list of similar spectra."""

from browsing import served
from qcml_generators.matches import add_to_index
from support import run_qcml

IONS = "BEGIN IONS\nTITLE={}\nPEPMASS={}\nCHARGE=2+\n250 1\n350 4\n450 9\n{} 16\n{} 25\nEND IONS\n"


def test_a_modified_spectrum_is_mirrored_with_its_plain_form(page, tmp_path):
    (tmp_path / "run.mgf").write_text(IONS.format("oxidised", 507.99745, 665.9949, 765.9949))
    (tmp_path / "plain.mgf").write_text(IONS.format("plain", 500, 650, 750))
    add_to_index(tmp_path / "index", [tmp_path / "plain.mgf"])
    with served("--data", tmp_path, "--index", tmp_path / "index") as address:
        page.goto(f"{address}/spectrum?usi=mzspec:USI000000:run:index:0")
        page.wait_for_selector("text=No spectrum in the index")
        page.get_by_label("Search").select_option("true")
        page.wait_for_selector(".legendtext >> text=shifted by the mass difference")
        cells = page.locator("tbody td").all_inner_texts()
    assert cells[1:] == ["1.000", "5", "15.995", "Oxidation", "", "plain.mgf:index:0"]


def test_the_server_does_not_start_with_a_wrong_index(tmp_path):
    (tmp_path / "index").write_text("text")
    outcome = run_qcml("serve", "--port", 0, "--data", tmp_path, "--index", tmp_path / "index")
    assert outcome.status == 1 and "no index of spectra" in outcome.err
