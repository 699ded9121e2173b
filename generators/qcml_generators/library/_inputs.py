"""Search results, spectra and earlier results as one store of candidates."""

from collections.abc import Sequence
from pathlib import Path

import qcml
from qcml_generators._run_files import is_named_after
from qcml_generators.library._accepted import accepted_psms
from qcml_generators.library._rules import Admission, Reading
from qcml_generators.library._spectra import add_spectra
from qcml_generators.library._store import STORE_NAME, Store, is_store
from qcml_sdk import Workers
from qcml_sdk.files import input_kind, read_lines, run_key

_WRITTEN = (
    "library.mzSpecLib.txt", "library.mgf", "precursors.tsv", "candidates.tsv", "library_proteins.tsv",
    "proteotypic.tsv",
)  # fmt: skip


def gather(
    sources: Sequence[str], admission: Admission, reading: Reading, workers: Workers, remarks: list[str]
) -> Store:
    if reading.small_search_space and not reading.proteome:
        raise qcml.UsageError("--small-search-space needs the FASTA that was searched among the inputs")
    if reading.small_search_space and reading.score:
        raise qcml.UsageError("--small-search-space computes its own score, so it does not go with --score")
    earlier, results, spectra = _sorted(sources)
    if not earlier and not results:
        raise qcml.UsageError("library needs search results or an earlier result among its inputs")
    store = Store(admission)
    frames = [store.read(path) for path in earlier]
    for done, source in enumerate(results, 1):
        # One spectra file beside several results need not be the file of each.
        own = spectra if len(spectra) == 1 else []
        own = [each for each in own if len(results) == 1 or is_named_after(Path(source).name, each)]
        frames.append(accepted_psms(source, own, reading, admission.psm_fdr, remarks))
        workers.progress(done, len(results))
    store.add(frames)
    add_spectra(store, spectra, workers, remarks)
    store.limit_replicates()
    return store


def _sorted(sources: Sequence[str]) -> tuple[list[Path], list[str], list[Path]]:
    """Earlier results, search results and spectra. Each file of an earlier result stands for its candidates."""
    earlier, results, spectra, vendors = set(), [], [], []
    for source in sorted(sources):
        path = Path(source)
        if is_store(path):
            earlier.add(path)
        elif path.name in _WRITTEN and is_store(path.with_name(STORE_NAME)):
            earlier.add(path.with_name(STORE_NAME))
        elif (kind := input_kind(source)) == "spectra":
            spectra.append(path)
        elif kind == "vendor_file":
            vendors.append(path)
        elif _is_part_of_result(path, kind):
            cause = f"it lacks the candidates of a library; give the --tables folder with its {STORE_NAME}"
            raise qcml.ReadError(source, cause)
        else:
            results.append(source)
    # A converted file is the user's own choice of spectra, so the vendor's only stands in for one.
    converted = {run_key(path.name) for path in spectra}
    spectra += [path for path in vendors if run_key(path.name) not in converted]
    return sorted(earlier), results, spectra


def _is_part_of_result(path: Path, kind: str | None) -> bool:
    """Our own tables would pass for search results, and be filtered a second time."""
    if kind != "identifications" and (path.name in _WRITTEN or path.suffix.lower() == ".mzqc"):
        return True
    try:
        header = next(read_lines(path), "") if path.is_file() else ""
    except qcml.ReadError:
        return False
    return all(name in header for name in ("peptidoform", "mean_cosine", "ambiguous"))
