"""Checks each use of a vocabulary term: that it exists, fits its place, and bears its name."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import qcml_cv
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Findings, Places
from qcml._model.user_terms import USER, user_accession

Role = Literal["metric", "format", "software", "unit", "any"]
_KINDS: dict[Role, tuple[str, tuple[str, ...]]] = {
    "metric": ("a QC metric", ("MS:4000001", "MS:4000002")),
    "format": ("a file format", ("MS:1001459", "MS:1001347")),
    # The official mzQC examples give manual validation as software.
    "software": ("software", ("MS:1000531", "MS:1001058")),
    "unit": ("a unit", ("UO:0000000",)),
}
ACCESSION_LIKE = re.compile(r"[A-Za-z][\w-]*:[A-Za-z]?\d+")


class Use(NamedTuple):
    role: Role
    accession: str
    name: str | None
    definition: str | None = None
    vocabulary: str | None = None
    """The file's reference to its vocabulary list, where the format has one."""


class TermChecker:
    """Judges each distinct use once.

    The verdict depends on the versions that the file declares, which may come last. So the places of a
    suspect use are remembered, and reported by `finish`.
    """

    def __init__(self, known: qcml_cv.Vocabularies, findings: Findings) -> None:
        self.declared_versions: dict[str, str] = {}
        self.foreign_vocabularies: set[str] = set()
        """References to listed vocabularies that we cannot identify."""
        self._known = known
        self._findings = findings
        self._verdicts = lru_cache(4096)(lambda use: list(self._judge(use)))
        self._uses: dict[tuple[Any, ...], Places | None] = {}

    def check(self, use: tuple[Role, str, str | None, str | None, str | None], at: Any) -> None:
        """Take the fields of a `Use`; a plain tuple is much cheaper to make."""
        if places := self.places(use):
            self._findings.remember(places, at)

    def places(self, use: tuple[Role, str, str | None, str | None, str | None]) -> Places | None:
        """Where the places of a suspect use are to be remembered; None for a sound one."""
        if use not in self._uses:
            self._uses[use] = Places() if any(self._judge(Use(*use))) else None
        return self._uses[use]

    def faults(self, use: Use) -> list[Fault]:
        """The verdict at once, for a format that declares its versions first."""
        return self._verdicts(use)

    def finish(self) -> None:
        for use, places in self._uses.items():
            for fault in self._judge(Use(*use)) if places else ():
                assert places is not None
                self._findings.add_remembered(fault, places)

    def _judge(self, use: Use) -> Iterator[Fault]:
        prefix = use.accession.partition(":")[0]
        if use.accession.startswith(USER) and use.accession == user_accession(use.name or ""):
            return
        term = self._known.get(use.accession)
        # Many unrelated vocabularies call themselves QC.
        if use.vocabulary in self.foreign_vocabularies and (
            prefix == "QC" or not self._known.ontology(prefix)
        ):
            yield Fault(
                "CV_NOT_CHECKED",
                f"we hold no copy of the vocabulary {quoted(use.vocabulary)}",
                subject=use.vocabulary,
            )
        elif term is None:
            yield self._absent(use, prefix)
        else:
            yield from name_faults(use.name, term, self._known)
            yield from self._standing(use, term, prefix)

    def _absent(self, use: Use, prefix: str) -> Fault:
        ontology = self._known.ontology(prefix) if ":" in use.accession else None
        near = self._known.suggest(use.accession, use.name or "")
        is_respelled = near and near.accession.partition(":")[2] == use.accession.partition(":")[2]
        # PSI: is the vocabulary of mzData, whose numbers PSI-MS took over.
        if ontology is None and ":" in use.accession and (prefix == "PSI" or not is_respelled):
            return Fault(
                "CV_NOT_CHECKED",
                f"we hold no copy of the vocabulary {prefix}",
                "give it with --cv FILE",
                prefix,
            )
        # A new term has a new name too, so a known name beside an unknown number is a typing error.
        is_typo = ontology and ontology.complete and near in self._bearers(use.name or "", prefix)
        if ontology and self._may_exist(use.accession, ontology, bool(is_typo)):
            message = f"{use.accession} is not in our copy of {self._title(prefix)}, and may be newer"
            return Fault("CV_NOT_CHECKED", message, subject=use.accession, value=use.accession)
        named = f" ({quoted(use.name)})" if use.name else ""
        where = f"is not in {self._title(prefix)}" if ontology else "is no accession of a known vocabulary"
        hint = f"did you mean {near.accession} {quoted(near.name)}?" if near else None
        return Fault(
            "CV_TERM_UNKNOWN", f"{quoted(use.accession)}{named} {where}", hint, use.accession, use.accession
        )

    def _bearers(self, name: str, prefix: str) -> list[qcml_cv.Term]:
        """The current terms of exactly this name."""
        terms = self._known.named(name, prefix)
        return [
            term for term in terms if term.name.casefold() == name.strip().casefold() and not term.obsolete
        ]

    def _may_exist(self, accession: str, ontology: qcml_cv.Ontology, is_typo: bool) -> bool:
        if ontology.prefix == "QC":  # of its ranges, only those of ngs-bits still grow
            return (
                not is_typo and accession.startswith(("QC:1", "QC:2")) and self._known.may_be_newer(accession)
            )
        if not ontology.complete:
            return True
        declared, ours = _numbers(self.declared_versions.get(ontology.prefix)), _numbers(ontology.version)
        if declared and ours and len(declared) == len(ours) and (declared[0] > 1999) == (ours[0] > 1999):
            is_well_formed = re.fullmatch(r"\w+:\d{7}", accession) or self._known.may_be_newer(accession)
            return declared > ours and bool(is_well_formed)
        return not is_typo and self._known.may_be_newer(accession)

    def _standing(self, use: Use, term: qcml_cv.Term, prefix: str) -> Iterator[Fault]:
        if use.definition and term.definition and _plain(use.definition) != _plain(term.definition):
            ontology = self._known.ontology(prefix)
            drifted = ontology is None or self.declared_versions.get(prefix) != ontology.version
            message = f"the description of {term.accession} is not its definition in {self._title(prefix)}"
            yield Fault("CV_DEFINITION_CHANGED", message, None, term.accession, use.definition, drifted)
        if term.obsolete:
            successors = [each for each in map(self._known.get, term.replaced_by) if each]
            hint = " or ".join(f"use {each.accession} {quoted(each.name)}" for each in successors)
            yield Fault(
                "CV_TERM_OBSOLETE", f"{term.accession} {quoted(term.name)} is obsolete", hint, term.accession
            )
        elif (
            use.role in _KINDS
            and prefix in ("MS", "UO", "UNIMOD", "MOD")
            and (use.role, prefix) != ("unit", "UO")
        ):
            kind, ancestors = _KINDS[use.role]
            if not any(self._known.is_a(term.accession, ancestor) for ancestor in ancestors):
                yield Fault(
                    "CV_WRONG_KIND",
                    f"{term.accession} {quoted(term.name)} is not {kind}",
                    None,
                    term.accession,
                )

    def _title(self, prefix: str) -> str:
        ontology = self._known.ontology(prefix)
        if prefix == "QC":
            return "the QC vocabularies"
        return f"{'PSI-MS' if prefix == 'MS' else prefix} {ontology.version if ontology else ''}".strip()


def name_faults(stated: str | None, term: qcml_cv.Term, known: qcml_cv.Vocabularies) -> Iterator[Fault]:
    name = term.name.strip()
    if stated is None or stated.strip() in (name, name.removeprefix("obsolete "), *term.synonyms):
        return
    message = f"{term.accession} is {quoted(name)}, but the file says {quoted(stated)}"
    given = stated.strip().casefold()
    others = [
        other
        for other in known.named(stated, term.accession.partition(":")[0])
        if other.name.strip().casefold() == given and _is_unrelated(other, term, known)
    ]
    if others and given not in (each.casefold() for each in (name, *term.synonyms)):
        hint = f"use {others[0].accession} if this is {quoted(others[0].name)}; otherwise correct the name"
        yield Fault("CV_NAME_MISMATCH", message, hint, term.accession, stated)
    else:
        yield Fault("CV_NAME_DRIFT", message, f"write {quoted(name, 200)}", term.accession, stated)


def _is_unrelated(other: qcml_cv.Term, term: qcml_cv.Term, known: qcml_cv.Vocabularies) -> bool:
    """Names pass from a term to its successor or child, and between the generations of QC terms."""
    if other.obsolete or term.obsolete or known.is_a(other.accession, term.accession):
        return False
    return not term.accession.startswith("QC:") or other.accession[:4] == term.accession[:4]


def _numbers(version: str | None) -> tuple[int, ...]:
    match = re.fullmatch(r"(?:v|releases/)?(\d{1,9}(?:[.-]\d{1,9})+)", (version or "").strip())
    return tuple(map(int, re.split("[.-]", match[1]))) if match else ()


def _plain(definition: str) -> str:
    return " ".join(definition.replace("\\", "").split())
