"""Time targets and contaminants in one pass with id-free, beside id-free alone."""

import os
import sys
from pathlib import Path

from generate_id_free import mzml
from harness import QCML, Case, Command, Side, file_size, main

MEGABYTES = int(os.environ.get("QCML_BENCHMARK_MEGABYTES", "200"))


def added(folder: Path) -> Case:
    path, spectra = mzml(folder, MEGABYTES)
    output = path.with_suffix(".mzQC")

    def side(names: str, terms: tuple[str, ...], *options: str) -> Side:
        def wrote_the_metrics(_: str) -> bool:
            written = output.read_text(encoding="utf-8")
            output.unlink()
            return all(term in written for term in terms)

        arguments = [QCML, "generate", names, path, *options, "-o", output, "--no-resume"]
        return Side(f"qcml generate {names}", Command(arguments, wrote_the_metrics))

    ours = side("id-free,targets,contaminants", ("QCTK:0011002", "QCTK:0012002"), "--targets", "BSA,iRT")
    return Case(f"{spectra:,} spectra, {file_size(path)}", ours, side("id-free", ("MS:4000059",)), 1 / 1.3)


if __name__ == "__main__":
    sys.exit(main(__doc__, {"added": added}))
