"""Time `qcml validate` on simulated mzQC and qcML beside pymzqc and lxml."""

import json
import sys
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path

from harness import Case, Command, Side, file_size, main, peer_script, shared
from simulated_qc import write_mzqc, write_qcml
from validating import our_side, spoil_last

PYMZQC_CHECKS = (
    "input files",
    "metric use",
    "ontology load errors",
    "ontology term errors",
    "label validation",
)


def pymzqc_finds_nothing(output: str) -> bool:
    """It exits with 0 whatever it finds, so the report has to show that each check ran and passed."""
    report: dict[str, list[str]] = json.loads(output)
    return report.pop("schema validation", [])[-1:] == ["success"] and report == {
        key: [] for key in PYMZQC_CHECKS
    }


def mzqc_case(folder: Path, runs: int, speedup: float, is_small: bool = False) -> Case:
    schema, psi_ms = shared("reference/mzqc_schema_1.0.0.json"), shared("reference/psi-ms.obo.gz")
    path, small = folder / f"runs-{runs}.mzQC", folder / "control.mzQC"
    write_mzqc(path, runs, psi_ms, is_small)
    write_mzqc(small, 2, psi_ms)
    # A table without a column that its term requires: the schema alone does not show that.
    column = (b'"MS:1000285": [', b'"MS:1000505": [')

    def pymzqc(file: Path) -> list[str | Path]:
        return peer_script("pymzqc_validate.py", file, schema, psi_ms)

    peer = Side(
        f"pymzqc {version('pymzqc')}",
        Command(pymzqc(path), pymzqc_finds_nothing),
        controls=[
            Command(pymzqc(spoil_last(small, *column)), lambda output: "missing table column" in output)
        ],
        once=is_small,
    )
    title = f"mzQC, {runs:,} {'small ' * is_small}run{'s' if runs > 1 else ''}, {file_size(path)}"
    # Small runs have no tables, so there a value gets the wrong shape.
    fault = (b'"MS:4000178"', b'"MS:4000069"') if is_small else column
    return Case(title, our_side(path, spoil_last(path, *fault)), peer, speedup)


def qcml_case(folder: Path) -> Case:
    xsd = shared("reference/qcML_0.0.8.xsd")
    path = folder / "large.qcML"
    runs = write_qcml(path, 100_000_000)
    faulty = spoil_last(path, b' accession="QC:0000006"', b"")

    def lxml(file: Path) -> list[str | Path]:
        return peer_script("lxml_stream_pass.py", file, xsd, "runQuality")

    peer = Side(
        f"lxml {version('lxml')}, XSD only",
        Command(lxml(path), lambda output: output.strip() == f"valid: {runs} elements"),
        controls=[Command(lxml(faulty), lambda output: "'accession' is required" in output, status=1)],
    )
    return Case(f"qcML, {runs:,} runs, {file_size(path)}", our_side(path, faulty), peer, 1 / 4, max_mb=200)


CASES: dict[str, Callable[[Path], Case]] = {
    "mzqc-large": partial(mzqc_case, runs=2000, speedup=10),
    "mzqc-many": partial(mzqc_case, runs=6000, speedup=20, is_small=True),
    "qcml-large": qcml_case,
    "mzqc-small": partial(mzqc_case, runs=1, speedup=2.5),
}

if __name__ == "__main__":
    sys.exit(main(__doc__, CASES))
