"""The web page's form for facts and likely answers."""

import qcml
from browsing import served
from support import planted

MARKUP = "<img src=x onerror=alert(1)>"


def test_the_form_takes_an_answer_and_a_fact(page, tmp_path):
    method = "MTD\tquantification_method"
    lines = planted("good/metabolites.mzTab").decode().splitlines(True)
    faulty = tmp_path / "faulty.mzTab"
    faulty.write_text("".join(f"MTD\t{MARKUP}\tx\n" if each.startswith(method) else each for each in lines))
    with served() as address:
        page.goto(f"{address}/files")
        page.set_input_files("input[type=file]", faulty)
        page.check("input[name=MZTAB_KEY_UNKNOWN]")
        page.fill("input[name=quantification_method]", "MS:1001834")
        assert f'keep "{MARKUP}"' in page.inner_text("main") and page.locator("main img").count() == 0
        with page.expect_download() as download, page.expect_response("**/api/fix?*format=json*"):
            page.click("text=Repair with these answers")
        assert qcml.validate(download.value.path()).valid
        assert qcml.read(download.value.path()).metadata["quantification_method"].accession == "MS:1001834"
