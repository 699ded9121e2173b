"""The plugin's own metrics."""

from typing import Any

from qcml_sdk import Term

_COUNT, _FRACTION = "UO:0000189", "UO:0000191"


def _count(number: int, name: str, definition: str) -> Term:
    return Term(f"EMBED:{number:07}", name, definition, type=int, unit=_COUNT)


def _column(number: int, name: str, definition: str, kind: type, unit: str | None = None) -> Term:
    return Term(f"EMBED:{number:07}", name, definition, shape="column", type=kind, unit=unit)


def _table(number: int, name: str, definition: str, *columns: Term) -> Term:
    return Term(f"EMBED:{number:07}", name, definition, shape="table", columns=columns)


EMBEDDED = _count(
    1, "number of embedded spectra", "The MS2 spectra with a precursor, a charge and enough peaks."
)
IDENTIFIED = _count(2, "number of identified embedded spectra", "Those to which the inputs give a peptide.")
COMMUNITIES = _count(3, "number of spectrum communities", "The groups of a hub and at least one spoke.")
PROPAGATED = _count(
    4,
    "number of propagated identifications without FDR",
    "The unidentified spectra that got their community's peptide. Their error rate is not known.",
)
RADIUS = Term("EMBED:0000005", "community radius", "The greatest embedded distance from a hub to its spokes.")
MIXED = Term(
    "EMBED:0000006",
    "mixed community fraction",
    "Of the communities with an identified spectrum, the share with several sequences; I equals L.",
    unit=_FRACTION,
)
SAME_PAIRS = _count(
    7, "number of held-out pairs of one peptide", "Of equal charge, within 0.2 Da, and new to the model."
)
OTHER_PAIRS = _count(
    8, "number of held-out pairs of two peptides", "Of equal charge, within 0.2 Da, and new to the model."
)
PAIR_AUC = _table(
    9,
    "separation of held-out pairs",
    "How well the embedding, and two plain measures, tell pairs of one peptide from pairs of two.",
    _column(101, "measure", "What the pairs are ranked by.", str),
    _column(102, "area under the ROC curve", "Chance gives 0.5.", float, _FRACTION),
)
TRAINING = _table(
    10,
    "course of the training",
    "The loss and the validation score of each epoch.",
    _column(103, "epoch", "A pass over the training pairs, from 1.", int),
    _column(104, "concentrated ROC area", "On the validation pairs, with alpha 14.", float, _FRACTION),
    _column(105, "contrastive loss", "The mean over the training pairs.", float),
)

OF_COMMUNITIES = [COMMUNITIES, PROPAGATED, RADIUS, MIXED]
EMITTED = [EMBEDDED, IDENTIFIED, *OF_COMMUNITIES, SAME_PAIRS, OTHER_PAIRS, PAIR_AUC, TRAINING]


def rows_of(table: Term, *columns: list[Any]) -> tuple[Term, dict[str, list[Any]]]:
    keys = [each.accession if isinstance(each, Term) else each for each in table.columns]
    return table, dict(zip(keys, columns, strict=True))
