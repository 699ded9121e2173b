"""The draft of an SDRF: a row per run and label, with "not available" for all that nobody told."""

from qcml._core.errors import UsageError
from qcml._formats import run_name
from qcml._operations.prepare.facts import COLUMNS
from qcml._operations.prepare.runs import Run
from qcml.sdrf import Sdrf
from qcml.sdrf._tidy import SECTIONS

UNKNOWN = "not available"
_TECHNOLOGY = "proteomic profiling by mass spectrometry"
REQUIRED = {
    "organism": "Homo sapiens",
    "organism_part": "liver",
    "biological_replicate": "1",
    "acquisition_method": "DDA",
    "label": "label free",
    "instrument": "Q Exactive HF",
    "enzyme": "Trypsin",
    "fraction": "1",
    "technical_replicate": "1",
}
"""The facts of the columns that every SDRF has, each with an example."""
_MODIFICATION = "comment[modification parameters]"
# A run may have several of these, each in a column of its own. Any other list has an item per label.
_REPEATED = (COLUMNS["enzyme"], COLUMNS["instrument"], _MODIFICATION)


def draft(runs: list[Run]) -> Sdrf:
    stems = [run_name(run.item.names[0]) for run in runs]
    rows = [
        row
        for run, stem in zip(runs, stems, strict=True)
        for row in _rows(run, stem if stems.count(stem) == 1 else run.item.path.name)
    ]
    given = dict.fromkeys(header for row in rows for header in row)
    usual = [name for key, name in COLUMNS.items() if key in REQUIRED or name in given]
    names = sorted(dict.fromkeys([*usual, *given]), key=lambda name: SECTIONS.index(name.partition("[")[0]))
    columns = [(name, n) for name in names for n in range(max(1, *(len(row.get(name, ())) for row in rows)))]

    def cell(cells: list[str], n: int) -> str:
        return cells[n] if n < len(cells) else "not applicable" if cells else UNKNOWN

    return Sdrf(
        [name for name, _ in columns], [[cell(row.get(name, []), n) for name, n in columns] for row in rows]
    )


def _rows(run: Run, name: str) -> list[dict[str, list[str]]]:
    values = {COLUMNS.get(key, key): cells for key, cells in run.values.items()}
    if run.modifications:
        values[_MODIFICATION] = [each.cell() for each in run.modifications]
    labels = run.values.get("label", [UNKNOWN])
    for header, cells in values.items():
        if header not in _REPEATED and len(cells) not in (1, len(labels)):
            raise UsageError(
                f"{header} of {run.item.path.name} has {len(cells)} values; give one, or one for each label"
            )
    return [
        {
            "source name": [name if len(labels) == 1 else f"{name} {n + 1}"],
            "assay name": [name],
            "technology type": [_TECHNOLOGY],
            **{
                header: cells if header in _REPEATED else [cells[n % len(cells)]]
                for header, cells in values.items()
            },
            "comment[data file]": [run.item.path.name],
        }
        for n in range(len(labels))
    ]
