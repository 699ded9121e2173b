"""Reasons in words."""

from typing import NamedTuple

from qcml_cv import Meaning
from qcml_generators.control_charts._monitor import amount

ORDER = ("fail", "warn", "unknown", "pass")
"""The worst of a run's reasons is its verdict."""


class Reason(NamedTuple):
    verdict: str
    text: str
    metric: str | None = None
    advice: str = ""


def stated(meaning: Meaning, value: float) -> str:
    return f"{meaning.name}: {amount(value, meaning.unit)}"
