"""Simulated inputs for a plugin under test."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

import qcml
from qcml_sdk._plugins.contract import Generator
from qcml_sdk._plugins.file_types import FileType

_RUNS = 60
_METRICS = {
    "MS:4000059": 5000,
    "MS:4000060": 30000,
    "MS:1003251": 12000,
    "MS:4000053": 5400.0,
    "MS:4000065": 2.5,
    "MS:4000066": 11.0,
}


def sample_inputs(generator: Generator, folder: Path) -> list[Path]:
    if generator.inputs.get("vendor_file"):
        raise qcml.UsageError(
            f"{generator.name} needs a vendor's file, which cannot be simulated; give one as its input"
        )
    for name, file_type in generator.file_types.items():
        if generator.inputs[name] and generator.scope == "run":
            raise not_simulated(generator, file_type)
    if "runs" in generator.inputs:
        qcml.write(_series(), folder / "simulated.mzQC")
        return [folder / "simulated.mzQC"]
    from qcml_sdk.simulation import small_run

    run = small_run(folder)
    return [run.mzml, run.mztab, run.fasta]


def not_simulated(generator: Generator, file_type: FileType) -> qcml.UsageError:
    return qcml.UsageError(
        f"{generator.name} needs a {file_type}, which cannot be simulated; give one as its input"
    )


def samples_for_rules(rules: Sequence[qcml.Rule], folder: Path) -> list[Path]:
    document = _series()
    first = document.runs[0]
    document.sets.append(qcml.RunSet(**dict(first) | {"label": "simulated set"}))
    # A rule must also cope with a run that lacks what it looks for.
    document.runs.append(
        first.model_copy(update={"label": "bare", "parameters": [], "metrics": first.metrics[:1]})
    )
    files = [folder / "simulated.mzQC", folder / "simulated.qcML"]
    for path in files:
        qcml.write(document, path)
    if any({"mztab", "mzml"} & {name.lower() for name in each.formats} for each in rules):
        from qcml_sdk.simulation import small_run

        run = small_run(folder)
        files += [run.mztab, run.mzml]
    return files


def _series() -> qcml.Document:
    import numpy as np

    rng = np.random.default_rng(1)
    runs = []
    for day in range(_RUNS):
        run = qcml.Run(
            label=f"simulated_{day + 1}",
            software=[qcml.Software.named("qcml-toolkit sample data", qcml.__version__)],
        )
        run.input_files.append(qcml.InputFile.of(f"file:///simulated/{run.label}.mzTab"))
        run.acquired = datetime(2026, 1, 1) + timedelta(days=day)
        run.instrument = "simulated"
        for accession, usual in _METRICS.items():
            run.add(accession, type(usual)(usual * rng.normal(0.5 if day == _RUNS - 1 else 1, 0.02)))
        runs.append(run)
    return qcml.Document(runs=runs, description="Simulated metrics. The last run is poor.")
