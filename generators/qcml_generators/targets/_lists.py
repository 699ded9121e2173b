"""What to look for: a built-in set, or the user's table."""

import tomllib
from collections import Counter
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from qcml import ReadError, UsageError, proforma
from qcml_sdk.files import TextTable, read_table

_HEADERS = {
    "peptide": ("peptide", "peptidoform", "modified sequence", "peptide modified sequence", "sequence", "peptide sequence"),
    "name": ("name", "compound", "molecule"),
    "charge": ("charge", "precursor charge", "z"),
    "mz": ("mz", "m/z", "precursor mz"),
    "irt": ("irt",),
    "time": ("time_s", "apex_s"),
}  # fmt: skip


class Target(NamedTuple):
    name: str
    charge: int
    mz: float
    irt: float | None = None
    time: float | None = None
    """Where it is expected, in seconds."""
    is_peptide: bool = True


def read_targets(given: str) -> list[Target]:
    sets = tomllib.loads(files(__package__).joinpath("sets.toml").read_text(encoding="utf-8"))
    if Path(given).is_file():
        return _of_table(read_table(given))
    by_name = {name.lower(): rows for name, rows in sets.items()}
    names = [each.strip().lower() for each in given.split(",")]
    if not set(names) <= set(by_name):
        raise UsageError(f'--targets: "{given}" is no file, and none of the sets {", ".join(sets)}')
    rows = [row for name in dict.fromkeys(names) for row in by_name[name]]
    return [
        Target(row["peptide"], row["charge"], _mz(row["peptide"], row["charge"]), row.get("irt"))
        for row in rows
    ]


def labels(targets: list[Target]) -> list[str]:
    """A name for each. A peptide that is followed in several charges has the charge behind it."""
    counts = Counter(each.name for each in targets)
    return [each.name if counts[each.name] == 1 else f"{each.name}/{each.charge}" for each in targets]


def _mz(peptide: str, charge: int) -> float:
    try:
        mz = proforma.parse(f"{proforma.read_peptide(peptide)}/{charge}").ions[0].mz()
    except proforma.ProFormaError as error:
        raise ValueError(str(error)) from None
    if mz is None:
        raise ValueError("the mass of a residue or modification is not known")
    return mz


def _of_table(table: TextTable) -> list[Target]:
    header = {role: next(filter(None, map(table.find, names)), None) for role, names in _HEADERS.items()}
    if not header["charge"] or not (header["peptide"] or header["mz"]):
        found = ", ".join(table.text.columns[:10])
        raise ReadError(
            table.name, f"a table of targets needs the column charge, and peptide or mz; it has {found}"
        )
    nothing = [None] * table.text.height
    peptides, names = (table.text[each] if each else nothing for each in (header["peptide"], header["name"]))
    numeric = (header[role] for role in ("charge", "mz", "irt", "time"))
    numbers = (table.numbers(each) if each else nothing for each in numeric)
    targets: dict[tuple[str, int], Target] = {}
    for row, (peptide, name, charge, mz, irt, time) in enumerate(zip(peptides, names, *numbers, strict=True)):
        if not charge or charge != int(charge) or abs(charge) > 100:
            raise table.error(header["charge"], row, "is no charge; write a whole number such as 2 or -1")
        if mz is None or not mz > 0:
            if not peptide:
                raise table.error(str(header["mz"] or header["peptide"]), row, "is no peptide and no m/z")
            try:
                mz = _mz(peptide, int(charge))
            except ValueError as error:
                raise table.error(str(header["peptide"]), row, f"is no peptide: {error}") from None
        target = Target(peptide or name or f"m/z {mz}", int(charge), mz, irt, time, bool(peptide))
        if targets.setdefault((target.name, target.charge), target) != target:
            raise table.error(header["charge"], row, f"repeats the target {target.name} with other values")
    if not targets:
        raise ReadError(table.name, "the table holds no target")
    return list(targets.values())
