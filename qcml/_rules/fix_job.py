"""What a format's fixer works with."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any

import qcml_cv
from qcml._core.errors import UsageError
from qcml._core.quoting import quoted
from qcml._findings.finding import Report
from qcml._io.text import Text

_LISTED_PER_KIND = 200
_PROPOSED_PER_CODE = 20


class Facts(dict[str, str]):
    """Remembers which keys were read."""

    def __init__(self, given: Mapping[str, str]) -> None:
        super().__init__(given)
        self.read: set[str] = set()

    def __getitem__(self, key: str) -> str:
        self.read.add(key)
        return super().__getitem__(key)

    def get(self, key: str, default: Any = None) -> Any:
        self.read.add(key)
        return super().get(key, default)


@dataclass(frozen=True)
class Change:
    """One change, made in `count` places."""

    kind: str
    """What was repaired, such as `an illegal ID`."""
    detail: str
    """What it was and what it became."""
    line: int | None = None
    """The first place, in the original."""
    count: int = 1
    """The number of places."""

    def __str__(self) -> str:
        return (
            f"line {self.line}: " * bool(self.line)
            + f"{self.kind}: {self.detail}"
            + f" ({self.count:,} places)" * (self.count > 1)
        )


@dataclass(frozen=True)
class Proposal:
    """A likely but uncertain repair that was not made. Accepting its code makes it."""

    code: str
    """The finding code for `accept` or `--accept`."""
    text: str
    """What would be done."""


@dataclass(frozen=True)
class Need:
    """A fact that a repair lacks."""

    key: str
    """Its key for `facts` or `--set`."""
    text: str
    """What is asked for, with an example."""


@dataclass
class FixJob:
    """A fixer is `fix(job, stream)`, which writes UTF-8. If it records no change, the original is copied instead."""

    text: Text
    report: Report
    """Of the original, read in the given encoding."""
    timezone: tzinfo | None
    encoding_given: bool = False
    facts: dict[str, str] = field(default_factory=dict)
    """From `--set KEY=VALUE`. Read them with `fact`, `get` or `[]`: a key that was never read is named as unused."""
    accepted: frozenset[str] = frozenset()
    """From `--accept`: finding codes in capitals, or `ALL`."""
    proposals: list[Proposal] = field(default_factory=list)
    needs: list[Need] = field(default_factory=list)
    codes_asked: set[str] = field(default_factory=set)
    recorded: int = 0
    """How often a change has been recorded."""
    _made: dict[str, dict[str, tuple[int | None, int]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.facts = self._facts = Facts(self.facts)

    def accepts(self, code: str) -> bool:
        """Whether the user takes the likely answer to findings of this code. Ask only if there is one."""
        self.codes_asked.add(code)
        return not self.accepted.isdisjoint((code, "ALL"))

    def propose(self, code: str, text: str) -> None:
        """Tell of a repair that was not made, because its code was not accepted."""
        self.codes_asked.add(code)
        known = [proposal.text for proposal in self.proposals if proposal.code == code]
        text = text if len(known) < _PROPOSED_PER_CODE else "further ones like these"
        if text not in known:
            self.proposals.append(Proposal(code, text))

    def agrees(self, code: str, text: str) -> bool:
        """Whether to make this uncertain repair. If not, it is proposed."""
        if not (is_accepted := self.accepts(code)):
            self.propose(code, text)
        return is_accepted

    def lacks(self, key: str, text: str) -> None:
        """Tell of a fact that is needed."""
        if all(need.key != key for need in self.needs):
            self.needs.append(Need(key, text))

    def fact(self, key: str, text: str) -> str | None:
        """A fact that is needed. If it was not given, it is asked for with `text`."""
        if (value := self.facts.get(key)) is None:
            self.lacks(key, text)
        return value

    def unused_facts(self) -> list[str]:
        return [key for key in self._facts if key not in self._facts.read]

    def record(self, kind: str, detail: str, line: int | None = None, count: int = 1) -> None:
        """Equal changes are counted. So are all of a kind beyond the first 200, to bound the memory."""
        self.recorded += 1
        made = self._made.setdefault(kind, {})
        detail = detail if detail in made or len(made) < _LISTED_PER_KIND else "further ones like these"
        first, earlier = made.get(detail, (line, 0))
        made[detail] = (first, earlier + count)

    def record_encoding(self) -> None:
        """Call it once the text has been read."""
        if guess := self.text.guessed_at:
            self.record(
                "the encoding",
                f'Windows-1252 became UTF-8; if "{guess[1]}" looks wrong, give --encoding',
                guess[0],
            )
        elif self.text.encoding != "utf-8":
            was = "UTF-8 with a byte-order mark" if self.text.encoding == "utf-8-sig" else self.text.encoding
            self.record("the encoding", f"{was} became plain UTF-8", 1)

    @property
    def is_draft(self) -> bool:
        return any(finding.code == "FORMAT_DRAFT" for finding in self.report.findings)

    def changes(self) -> list[Change]:
        return [
            Change(kind, detail, *place)
            for kind, made in self._made.items()
            for detail, place in made.items()
        ]


def given_term(
    key: str, text: str, known: qcml_cv.Vocabularies, prefixes: Sequence[str], parents: Sequence[str] = ()
) -> qcml_cv.Term | None:
    """The term that a fact gives by accession or name, from the first ontology that has it. None for another name."""
    if re.fullmatch(r"[A-Za-z]+:[A-Z]?[0-9]+", text):
        if (term := known.get(text) or known.get(text.upper())) is None:
            raise UsageError(f"{key}: {text} is in no vocabulary that we hold")
        return term
    for prefix in prefixes:
        terms = [term for term in known.named(text, prefix) if not term.obsolete]
        terms = [term for term in terms if any(known.is_a(term.accession, each) for each in parents)] or terms
        terms = [term for term in terms if term.name.strip().casefold() == text.casefold()] or terms
        if len(terms) > 1:
            raise UsageError(
                f"{key}: {quoted(text)} may be {' or '.join(term.accession for term in terms[:5])}"
            )
        if terms:
            return terms[0]
    return None


def meant_term(accession: str, name: str, known: qcml_cv.Vocabularies) -> qcml_cv.Term | None:
    """The likely term where an accession is unknown or has another's name. People check names, not numbers."""
    term = known.suggest(accession, name)
    is_usable = term and not term.obsolete and not term.accession.startswith("QC:")
    return term if is_usable and term and term.accession.partition(":")[2].strip("0") else None  # not a root
