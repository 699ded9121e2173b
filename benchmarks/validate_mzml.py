"""Validating an indexed mzML file, all layers on, against lxml's bare streaming XSD check."""

import sys
from functools import partial
from pathlib import Path

from harness import Case, Command, Side, file_size, main, peer_script, shared
from large_mzml import SOURCE, write_mzml
from validating import our_side, spoil_last


def mzml_case(folder: Path, megabytes: int) -> Case:
    path = folder / f"bsa-{megabytes}mb.mzML"
    content = write_mzml(path, megabytes, shared(SOURCE))
    faulty = spoil_last(path, b"<binary>eJ", b"<binary>AA")
    xsd = shared("cases/submission/reference/mzML1.1.2_idx.xsd")
    bare = Command(
        peer_script("lxml_stream_pass.py", path, xsd, "spectrum"),
        lambda output: f"valid: {content.spectra} " in output,
    )
    title = f"mzML, {file_size(path)}, {content.spectra:,} spectra"
    return Case(title, our_side(path, faulty), Side("lxml, streaming XSD", bare), speedup=1 / 2, max_mb=400)


if __name__ == "__main__":
    sys.exit(main(__doc__, {f"mzml-{size}mb": partial(mzml_case, megabytes=size) for size in (100, 500)}))
