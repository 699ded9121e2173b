"""The lab's own limits, and the thresholds of qcML files."""

import os
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from difflib import get_close_matches
from fnmatch import fnmatchcase

import qcml
import qcml_cv
from qcml.db import Limit
from qcml_cv import Meaning
from qcml_generators.control_charts._monitor import amount
from qcml_generators.verdicts._words import Reason, stated
from qcml_sdk.files import read_lines

Known = Mapping[str, tuple[str, Meaning]]
"""The accession and meaning of each number, by its name."""
_KEYS = [each.name for each in fields(Limit) if each.name != "id"]


def read_limits(path: str | os.PathLike[str], *, required: bool = True) -> list[Limit]:
    """Read the `[[limit]]` tables of a TOML file.

    Args:
        path: The file.
        required: Whether a file without limits is an error.

    Returns:
        The limits, in the order of the file.

    Raises:
        qcml.UsageError: If the file cannot be read as TOML, or a limit is not valid.
    """
    try:
        content = tomllib.loads("\n".join(read_lines(path)))
    except tomllib.TOMLDecodeError as error:
        raise qcml.UsageError(f"{path}: this is not TOML: {error}") from None
    except (qcml.ReadError, OSError) as error:
        raise qcml.UsageError(f"limits: {error}") from None
    # A limit under a misspelt heading would silently not hold.
    for key in content.keys() - {"limit"}:
        if key in _KEYS or get_close_matches(key.lower(), ["limit"], cutoff=0.7):
            raise qcml.UsageError(f'{path}: "{key}" is misplaced; each limit starts with the line [[limit]]')
    tables = content.get("limit", [])
    if (
        not isinstance(tables, list)
        or not all(isinstance(each, dict) for each in tables)
        or (required and not tables)
    ):
        raise qcml.UsageError(f"{path}: each limit starts with the line [[limit]]")
    limits = []
    for number, table in enumerate(tables, 1):
        try:
            if unknown := table.keys() - set(_KEYS):
                raise qcml.UsageError(f"there is no key {min(unknown)}; the keys are {', '.join(_KEYS)}")
            limits.append(Limit(**{"metric": ""} | table))
        except qcml.UsageError as error:
            raise qcml.UsageError(f"{path}: limit {number}: {error}") from None
    return limits


def metrics_of(limit: Limit, known: Known) -> list[str]:
    """The numbers that it names. A stored name counts before a plain one, which several metrics may share."""
    wanted = _folded(limit.metric)
    terms = {
        wanted,
        *(
            term.accession.casefold()
            for term in qcml_cv.load().named(limit.metric)
            if _folded(term.name) == wanted
        ),
    }
    exact, plain = [], []
    for name, (accession, meaning) in known.items():
        item = name[name.find(" [") :] if name.endswith("]") else ""
        if wanted == _folded(name) or {_folded(accession + item), _folded(meaning.same_as + item)} & terms:
            exact.append(name)
        elif wanted == _folded(meaning.name):
            plain.append(name)
    return exact or plain


def unmatched(limit: Limit, known: Known, strict: bool) -> str:
    """Why a limit that names no number does not hold. With `strict`, what can only be a slip is an error."""
    wanted, vocabularies = _folded(limit.metric), qcml_cv.load()
    items = [
        name
        for name, (accession, _) in known.items()
        if name.endswith("]") and wanted in (_folded(accession), _folded(name.partition(" [")[0]))
    ]
    names = [*known, *(meaning.name for _, meaning in known.values())]
    near = items or get_close_matches(limit.metric, names, n=1)
    cause = "has several numbers" if items else "is no metric of these runs"
    text = f'the limit on "{limit.metric}" was not checked: that {cause}' + (
        f'; did you mean "{near[0]}"?' if near else ""
    )
    if (
        strict
        and known
        and (items or not (vocabularies.get(limit.metric) or vocabularies.named(limit.metric)))
    ):
        raise qcml.UsageError(text)
    return text


def holds_for(limit: Limit, instrument: str | None, role: str | None) -> bool:
    pairs = ((limit.instrument, instrument), (limit.role, role))
    return all(
        not wanted or fnmatchcase(_folded(own or ""), _folded(wanted).replace("[", "[[]"))
        for wanted, own in pairs
    )


def against(limit: Limit, metric: str, meaning: Meaning, value: float, whose: str = "the lab's") -> Reason:
    for verdict, side, bound in (
        ("fail", "below", limit.fail_below),
        ("fail", "above", limit.fail_above),
        ("warn", "below", limit.warn_below),
        ("warn", "above", limit.warn_above),
    ):
        if bound is not None and (value < bound if side == "below" else value > bound):
            kind = "limit" if verdict == "fail" else "warning limit"
            text = f"{stated(meaning, value)}, {side} {whose} {kind} of {amount(bound, meaning.unit)}"
            return Reason(verdict, text, metric, meaning.advice)
    return Reason("pass", f"within {whose} limits")


def of_thresholds(metrics: Sequence[qcml.Metric]) -> Iterator[Reason]:
    """qcML gives a threshold no direction, so only one whose name tells it can be checked."""
    for metric in metrics:
        if type(metric.value) not in (int, float):
            continue
        meaning = qcml_cv.meaning(metric.accession, metric.name)
        for threshold in metric.thresholds:
            if limit := _as_limit(threshold, metric):
                yield against(limit, metric.name, meaning, metric.value, "the file's")
            else:
                yield Reason(
                    "note", f'the file\'s threshold "{threshold.name}" on {meaning.name} was not checked'
                )


def _as_limit(threshold: qcml.Threshold, metric: qcml.Metric) -> Limit | None:
    words = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", threshold.name).lower()))
    units = {each.unit.accession for each in (threshold, metric) if isinstance(each.unit, qcml.Parameter)}
    is_lower = bool(words & {"min", "minimum", "minimal", "low", "lower", "below", "least"})
    is_upper = bool(words & {"max", "maximum", "maximal", "high", "upper", "above", "most"})
    # These are multiples of a spread that the file does not give.
    if is_lower == is_upper or len(units) > 1 or words & {"z", "tukey", "sd", "sigma", "outliers"}:
        return None
    key = ("warn" if words & {"warn", "warning"} else "fail") + ("_below" if is_lower else "_above")
    try:
        return Limit(metric.name or metric.accession, **{key: float(str(threshold.value))})  # type: ignore[arg-type]
    except ValueError:
        return None


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
