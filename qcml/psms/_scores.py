"""Chooses the score that ranks PSMs, and its direction."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

import qcml_cv
from qcml._core.errors import UsageError
from qcml._model.terms import Parameter
from qcml.mztab import MzTab
from qcml.psms._cells import decoy_flag, number, psm_text
from qcml.psms._q_values import q_values

# Best for ranking first. The kind overrules has_order, which PSI-MS has upside down for Andromeda:PEP.
_KINDS = {
    "PEP": (False, r"posterior error|\bpep\b(?! score| q)|error probability|local fdr"),
    "q-value": (False, r"q ?val|\bq$|fdr ?score"),
    "probability": (True, r"(?<!sequest )probability|confidence"),
    "e-value": (False, r"(?:\b|spec|pep)[ep] ?val|expect"),
    "score": (True, r"xcorr|hyperscore|mascot (?:ion ?)?score|ionscore|rawscore|percolator score"),
}
_NOT_OF_THE_PSM = r"prot(?:ein)?\b|\bpg\b|pep(?:tide)? ?(?:level )?q|peptide sequence level|site|locali[sz]"


@dataclass(frozen=True)
class Score:
    """A column of the PSM section that ranks matches.

    Attributes:
        column: Its header, such as `search_engine_score[1]`.
        name: The name of its term, or else what its header calls it.
        accession: That of its term, if it has one.
        higher_is_better: Its direction.
    """

    column: str
    name: str
    accession: str | None
    higher_is_better: bool


@dataclass(frozen=True)
class _Column:
    header: str
    name: str
    accession: str | None

    @property
    def words(self) -> str:
        return _words(self.name)

    @property
    def kind(self) -> str | None:
        if re.search(r"\b(?:abs)?l(?:n|og)", self.words):  # a logarithm may or may not be negated
            return None
        return next((kind for kind, (_, name) in _KINDS.items() if re.search(name, self.words)), None)


def choose_score(
    document: MzTab, score: str | None = None, higher_is_better: bool | None = None
) -> Score | None:
    """The score that `psm_table` uses with these arguments; None if the PSMs have none.

    `score` is a term's name or accession, or a header. By default it is the best kind among the well-filled
    score columns: PEP, q-value, probability, e-value, a well-known engine's score, or else the first. Its
    direction comes from its kind, from PSI-MS, or from the end at which targets beat decoys. Where none of
    these tells, a `UsageError` asks for `higher_is_better`.

    Args:
        document: The mzTab document.
        score: A term's name or accession, or a header. None chooses the best kind.
        higher_is_better: The direction, where it is not to be worked out.

    Returns:
        The column and its direction, or None.

    Raises:
        qcml.UsageError: There is no such score, or nothing tells its direction.
    """
    text = psm_text(document)
    columns = _columns(document)
    column = _default(text, columns) if score is None else _named(text, columns, score)
    if column is None:
        return None
    if higher_is_better is None:
        higher_is_better = _direction(text, column)
    return Score(column.header, column.name, column.accession, higher_is_better)


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name).strip().lower()


def _columns(document: MzTab) -> list[_Column]:
    """The declared scores, then the optional columns."""
    declared, optional = [], []
    for header in psm_text(document).columns:
        if header.startswith("search_engine_score"):
            term = document.metadata.get(f"psm_{header}")
            name, accession = (term.name, term.accession) if isinstance(term, Parameter) else (header, "")
            declared.append(_Column(header, name or header, accession or None))
        elif parts := re.fullmatch(r"opt_(?:global|\w+\[\d+\])_(?:cv_)?(?:([A-Z]+:\d+)_?)?(.*)", header):
            known = qcml_cv.load().get(parts[1]) if parts[1] else None
            optional.append(_Column(header, known.name if known else parts[2] or header, parts[1]))
    return declared + optional


def _filled(text: pl.DataFrame, column: _Column) -> int:
    return int(text.select(number(text, column.header).count()).item())


def _default(text: pl.DataFrame, columns: list[_Column]) -> _Column | None:
    declared = [each for each in columns if not each.header.startswith("opt_")]
    for group in (declared, [each for each in columns if each.kind]):
        filled = {each: _filled(text, each) for each in group}
        if most := max(filled.values(), default=0):
            ranks = {kind: rank for rank, kind in enumerate([*_KINDS, None])}
            usable = [each for each in group if filled[each] >= 0.9 * most]
            return min(
                usable, key=lambda each: (bool(re.search(_NOT_OF_THE_PSM, each.words)), ranks[each.kind])
            )
    return None


def _named(text: pl.DataFrame, columns: list[_Column], score: str) -> _Column:
    for column in columns:
        names = (column.header, column.name, column.accession or column.header)
        if _words(score) in map(_words, names) and _filled(text, column):
            return column
    held = ", ".join(each.name for each in columns if _filled(text, each)) or "none"
    raise UsageError(f'the PSMs have no score "{score}"; their columns of numbers are: {held}')


def q_value_header(document: MzTab) -> str:
    text = psm_text(document)
    for column in _columns(document):
        if column.kind == "q-value" and not re.search(f"{_NOT_OF_THE_PSM}|fdr ?score", column.words):
            values = text.select(number(text, column.header)).to_series().drop_nulls()
            if len(values) and (values >= 0).all():
                return column.header
    return ""


def _direction(text: pl.DataFrame, column: _Column) -> bool:
    if column.kind:
        return _KINDS[column.kind][0]
    term = qcml_cv.load().get(column.accession) if column.accession else None
    if term and term.higher_is_better is not None:
        return term.higher_is_better
    scored = text.select(
        score=number(text, column.header), decoy=decoy_flag(text).fill_null(False)
    ).drop_nulls()
    decoys = scored["decoy"].to_numpy()
    if 0 < (count := int(decoys.sum())) < len(decoys):
        # The Mann-Whitney statistic, in standard deviations.
        shift = (len(decoys) + 1) / 2 - scored["score"].rank().to_numpy()[decoys].mean()
        if abs(shift) >= 2 * np.sqrt((len(decoys) - count) * (len(decoys) + 1) / (12 * count)):
            return bool(shift > 0)
        # A few right matches among many wrong ones show only in the tail.
        up, down = ((q_values(sign * scored["score"].to_numpy(), decoys) <= 0.05).sum() for sign in (1, -1))
        if max(up, down) >= 2 * min(up, down) + 10:
            return bool(up > down)
    raise UsageError(
        f'neither its term nor decoys tell whether a higher "{column.name}" is better; set higher_is_better'
    )
