"""Takes note of each use of a term in an mzQC file, and of the USIs in its value."""

from typing import Any

import qcml_cv
from qcml._findings.collector import Findings, Place, Places
from qcml._mzqc.places import At, inside, locate, text_under
from qcml._mzqc.usis import usi_faults
from qcml._rules.json_formats import ACCESSION
from qcml._rules.terms import Role, TermChecker


class TermUses:
    def __init__(self, known: qcml_cv.Vocabularies, findings: Findings) -> None:
        self._known, self._findings = known, findings
        self.checker = TermChecker(known, findings)
        self.first_uses: dict[str, Place] = {}
        """Of each prefix."""
        self.may_hold_usis = False
        """Whether the current run or set is worth searching for them."""
        self._sound_terms: set[tuple[object, ...]] = set()

    def check(self, role: Role, term: Any, at: At) -> str | None:
        if not isinstance(term, dict):
            return None
        given = (role, term.get("accession"), term.get("name"), term.get("description"))
        try:
            if given in self._sound_terms:
                return term["accession"]  # type: ignore[no-any-return]
        except TypeError:  # a list or an object stands for a text
            given = (
                role,
                text_under(term, "accession"),
                text_under(term, "name"),
                text_under(term, "description"),
            )
        accession, places = self.read(role, term, at)
        if places:
            self._findings.remember(places, inside(at, "accession"))
        elif accession:
            self._sound_terms.add(given)
        return accession

    def read(self, role: Role, term: Any, at: At) -> tuple[str | None, Places | None]:
        """Its accession, if it has a usable one, and where its places go if it has a fault."""
        accession = text_under(term, "accession")
        if accession is None or not ACCESSION.fullmatch(accession):
            return None, None
        self.note_prefix(accession, inside(at, "accession"))
        return accession, self.checker.places(
            (role, accession, text_under(term, "name"), text_under(term, "description"), None)
        )

    def note_prefix(self, accession: str, at: At) -> None:
        if (prefix := accession.partition(":")[0]) not in self.first_uses:
            self.first_uses[prefix] = locate(at)

    def check_usis(self, accession: str, value: Any, at: At) -> None:
        for fault, path in usi_faults(accession, value, self._known):
            self._findings.add(fault, inside(at, "value", *path))
