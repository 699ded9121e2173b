"""The plugin's own metrics."""

from qcml_sdk import Term

_COUNT, _FRACTION = "UO:0000189", "UO:0000191"


def _count(number: int, name: str, definition: str) -> Term:
    return Term(f"APMS:{number:07}", name, definition, type=int, unit=_COUNT)


def _column(number: int, name: str, definition: str, kind: type, unit: str | None = None) -> Term:
    return Term(f"APMS:{number:07}", name, definition, shape="column", type=kind, unit=unit)


def _table(number: int, name: str, definition: str, *columns: Term) -> Term:
    return Term(f"APMS:{number:07}", name, definition, shape="table", columns=columns)


PURIFICATIONS = _count(1, "number of purifications", "The runs with a bait, without the controls.")
CONTROLS = _count(2, "number of control purifications", "The runs that are controls.")
BAITS = _count(3, "number of baits", "The distinct baits, without those of controls.")
PAIRS = _count(4, "number of bait-prey pairs", "The pairs seen in a purification, without a bait and itself.")
ACCEPTED = _count(
    5,
    "number of accepted bait-prey pairs",
    "The pairs whose permutation p-value passes the chosen FDR, by Benjamini and Hochberg.",
)
PREYS = _table(
    6,
    "proteins per purification",
    "The number of proteins with a count in each run, controls included.",
    _column(101, "purification", "A run's name.", str),
    _column(102, "proteins", "A number of proteins.", int, _COUNT),
)
P_VALUES = _table(
    7,
    "distribution of permutation p-values",
    "The number of bait-prey pairs in each twentieth of the range of p-values.",
    _column(103, "p-value", "The middle of a range of p-values.", float),
    _column(104, "pairs", "A number of bait-prey pairs.", int, _COUNT),
)
RECOVERY = _table(
    8,
    "recovery of known interactions",
    "How well each score ranks the known pairs above the other observed ones.",
    _column(105, "score", "A column of the table of interactions.", str),
    _column(
        106, "mean true-positive rate", "Up to 10% false positives. Chance gives 0.05.", float, _FRACTION
    ),
)

EMITTED = [PURIFICATIONS, CONTROLS, BAITS, PAIRS, ACCEPTED, PREYS, P_VALUES, RECOVERY]


def rows_of(table: Term, *columns: list[str] | list[int] | list[float]) -> tuple[Term, dict[str, object]]:
    keys = [each.accession if isinstance(each, Term) else each for each in table.columns]
    return table, dict(zip(keys, columns, strict=True))
