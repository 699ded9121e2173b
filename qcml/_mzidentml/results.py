"""The matches of spectra, and the groups of proteins."""

import math
from collections import Counter

import numpy as np

from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._mzidentml.grammar import Grammar
from qcml._mzidentml.ledger import Ledger, Store, among, repeats, sorted_hashes
from qcml._mzidentml.log import Log
from qcml._mzidentml.parts import TRUE, integer, number
from qcml._mzidentml.sequences import SequenceRules
from qcml._mzidentml.settings import Protocol, Settings
from qcml._mzidentml.walk import Tag
from qcml.chemistry._masses import PROTON, RESIDUES, WATER

_CROSSLINK, _NONCOVALENT, _LOOPLINK = "MS:1002511", "MS:1003331", "MS:1003329"
_PAIRINGS = {
    _CROSSLINK: ("crosslink", "MS:1002494", "crosslinking search"),
    _NONCOVALENT: ("noncovalent pair", "MS:1003330", "noncovalently associated peptides search"),
}
_WITHOUT_PROTEINS = frozenset({"MS:1001010", "MS:1001031"})
"""De novo and library searches."""
_AVERAGE_MASSES = "MS:1001212"
_PASSES, _LEADING, _NOT_LEADING, _COUNT = "MS:1002415", "MS:1002401", "MS:1002402", "MS:1002404"
_MZ_TOLERANCE = 0.02
"""Wide enough for rounding to two decimals, and for a hydrogen atom in place of a proton."""


class ResultRules:
    def __init__(
        self, grammar: Grammar, sequences: SequenceRules, settings: Settings, store: Store, log: Log
    ) -> None:
        self._log, self._sequences, self._settings = log, sequences, settings
        self._is_1_1 = grammar.version < "1.2"
        self._spectra, self._evidence = Ledger(store), Ledger(store)
        self._list, self._protocol = "", Protocol()
        self._has_protocol = False
        self._undeclared: set[tuple[str, str]] = set()
        self._passing_groups = self._unjudged_groups = 0
        self._masses_not_checked: dict[str, list[int]] = {}
        grammar.at("SpectrumIdentificationList")[0].on_start = self._start_list
        grammar.at("SpectrumIdentificationResult")[0].on_end.append(self._result)
        for name in ("SpectrumIdentificationItem", "PeptideEvidenceRef", "ProteinDetectionHypothesis"):
            grammar.at(name)[0].is_kept = True
        if not self._is_1_1:
            grammar.at("ProteinAmbiguityGroup")[0].on_end.append(self._group)
            grammar.at("ProteinDetectionList")[0].on_end.append(self._groups)

    def _start_list(self, tag: Tag, parent: Tag) -> None:
        self._list = tag.attributes.get("id", "")
        protocol = self._settings.of_list(self._list)
        self._protocol, self._has_protocol = protocol or Protocol(), protocol is not None

    def _result(self, tag: Tag) -> None:
        run, spectrum = tag.attributes.get("spectraData_ref", ""), tag.attributes.get("spectrumID")
        if spectrum is not None:
            if (format := self._settings.id_formats.get(run)) and not format.pattern.fullmatch(spectrum):
                message = f"the spectrumID is {quoted(spectrum)}, but {quoted(format.name)} has ids like {quoted(format.example)}"
                self._log.add(Fault("MZID_SPECTRUM_ID", message, None, run, spectrum), tag.line)
            if not self._is_1_1:
                self._spectra.add(((spectrum, run, self._list), tag.line, 0))
        paired: dict[tuple[str, str], list[tuple[Tag, int | None]]] = {}
        for item in tag.children:
            peptide = self._sequences.peptides.find(item.attributes.get("peptide_ref"))
            self._check_evidence(item, peptide)
            pairing = (
                _CROSSLINK
                if _CROSSLINK in item.terms
                else _NONCOVALENT
                if _NONCOVALENT in item.terms
                else None
            )
            if pairing:
                paired.setdefault((pairing, item.terms[pairing]), []).append((item, peptide))
            else:
                self._check_mass(item, [peptide])
            if _LOOPLINK in item.terms and peptide is not None and peptide not in self._sequences.looped:
                message = "the match is a looplink, but its peptide has no donor and acceptor of one value"
                self._log.add(Fault("MZID_CROSSLINK_UNPAIRED", message, subject=_LOOPLINK), item.line)
        for (pairing, value), members in paired.items():
            self._check_pair(pairing, value, members)

    def _check_evidence(self, item: Tag, peptide: int | None) -> None:
        if peptide is not None:
            identity = self._sequences.identities[peptide]
            for each in item.children:
                self._evidence.add(((each.attributes.get("peptideEvidence_ref"), identity), each.line, 0))
        if (
            not (item.children or self._is_1_1)
            and self._has_protocol
            and self._protocol.terms.isdisjoint(_WITHOUT_PROTEINS)
        ):
            self._log.add(Fault("MZID_EVIDENCE_MISSING", "the match names no protein"), item.line)

    def _check_pair(self, pairing: str, value: str, members: list[tuple[Tag, int | None]]) -> None:
        (name, search, search_name), line = _PAIRINGS[pairing], members[0][0].line
        if (
            self._has_protocol
            and search not in self._protocol.terms
            and (self._list, search) not in self._undeclared
        ):
            self._undeclared.add((self._list, search))
            message = (
                f"this is a {name}, but the search's protocol does not have {search} {quoted(search_name)}"
            )
            self._log.add(Fault("MZID_CROSSLINK_UNDECLARED", message, subject=search), line)
        if len(members) not in ((2, 4) if pairing == _CROSSLINK else (2,)):
            matches = "1 match" if len(members) == 1 else f"{len(members)} matches"
            message = f"the {name} {quoted(value)} stands on {matches} of this spectrum, and not on two"
            self._log.add(Fault("MZID_CROSSLINK_UNPAIRED", message, subject=pairing), line)
        for item, peptide in members:
            if len(members) != 2:
                self._skip_mass(item, "labelled or incomplete pairs of peptides")
            elif pairing == _NONCOVALENT:
                self._check_mass(item, [each for _, each in members], [peptide])
            else:
                self._check_mass(item, [each for _, each in members])

    def _check_mass(self, item: Tag, *readings: list[int | None]) -> None:
        """Each reading is a list of the peptides that the calculated m/z may stand for."""
        stated, charge = (
            number(item.attributes.get("calculatedMassToCharge")),
            integer(item.attributes.get("chargeState")),
        )
        if stated is None:
            return
        if not charge or _AVERAGE_MASSES in self._protocol.terms:
            self._skip_mass(item, "average masses" if charge else "no charge")
            return
        expected = []
        for peptides in readings:
            known = [each for each in peptides if each is not None]
            letters = [self._sequences.peptides.letters(each) for each in known]
            rest = sum(self._sequences.shifts[each] + WATER for each in known) + charge * PROTON
            for table in (RESIDUES, *self._protocol.mass_tables):
                try:
                    mass = sum(map(table.__getitem__, "".join(letters))) + rest
                except KeyError:
                    mass = math.nan
                expected.append(mass / abs(charge) if len(known) == len(peptides) else math.nan)
                if abs(expected[-1] - stated) <= _MZ_TOLERANCE:
                    return
        if math.isnan(expected[0]):
            self._skip_mass(item, "a peptide, residue or modification of unknown mass")
            return
        message = (
            f"the calculated m/z is {stated:.4f}, but {' and '.join(map(quoted, letters))} with the modifications "
            f"that are listed has {expected[0]:.4f} at charge {charge}"
        )
        self._log.add(
            Fault("MZID_CALCULATED_MZ", message, _mass_hint(stated, expected[0], charge)), item.line
        )

    def _skip_mass(self, item: Tag, reason: str) -> None:
        self._masses_not_checked.setdefault(reason, [item.line, 0])[1] += 1

    def _group(self, tag: Tag) -> None:
        self._unjudged_groups += _PASSES not in tag.terms
        self._passing_groups += tag.terms.get(_PASSES, "").strip().lower() in TRUE
        roles = Counter((_LEADING in each.terms) + (_NOT_LEADING in each.terms) for each in tag.children)
        if not any(_LEADING in each.terms for each in tag.children):
            self._log.add(
                Fault("MZID_GROUP_LEADER", "the group has no leading protein", subject="none"), tag.line
            )
        elif wrong := roles[0] + roles[2]:
            message = f"{wrong} of the group's proteins are not marked as either leading or non-leading"
            self._log.add(Fault("MZID_GROUP_LEADER", message, subject="unmarked"), tag.line)

    def _groups(self, tag: Tag) -> None:
        stated = tag.terms.get(_COUNT)
        if stated is not None and not self._unjudged_groups and number(stated) != self._passing_groups:
            message = f"the count of identified proteins is {quoted(stated)}, but {self._passing_groups:,} groups pass"
            self._log.add(Fault("MZID_PROTEIN_COUNT", message, value=stated), tag.line)

    def finish(self) -> None:
        for _, (key, line, _), first in repeats([self._spectra]):
            message = f"the spectrum {quoted(key[0])} has another result on line {first}"
            self._log.add(
                Fault("MZID_REPEATED", message, "put all matches of a spectrum into one result", "spectrum"),
                line,
            )
        self._check_peptides_of_evidence()
        for value, line, _ in self._sequences.rule_references.rows():
            if value not in self._settings.modification_rules:
                message = f"no search modification has the id {quoted(value)}"
                self._log.add(Fault("MZID_MODIFICATION_RULE", message, subject="MS:1003393"), line)
        for reason, (line, count) in self._masses_not_checked.items():
            message = f"the calculated m/z of matches with {reason} was not checked"
            self._log.add(Fault("MZID_NOT_CHECKED", message, subject=reason), line, count=count)

    def _check_peptides_of_evidence(self) -> None:
        evidence = self._sequences.evidence
        if next(self._evidence.absent_from(pairs := sorted_hashes([evidence])), None) is None:
            return
        # A reference to no evidence, or to evidence of no peptide, has been reported as such.
        whole = np.sort(
            np.fromiter((hash(key[0]) for key, _, _ in evidence.rows() if key[1] is not None), np.int64)
        )
        for (name, _), line, _ in self._evidence.absent_from(pairs):
            if among(np.array([hash(name)], np.int64), whole)[0]:
                message = f"the evidence {quoted(name)} is for another peptide than this match"
                self._log.add(Fault("MZID_EVIDENCE_MISMATCH", message, value=name), line)


def _mass_hint(stated: float, expected: float, charge: int) -> str:
    mass = expected * abs(charge) - charge * PROTON
    if abs(stated - mass) <= _MZ_TOLERANCE:
        return "this is the neutral mass; write the m/z"
    if abs(stated - mass - PROTON) <= _MZ_TOLERANCE:
        return "this is the mass of the singly charged ion; write the m/z at the match's charge"
    difference = (stated - expected) * abs(charge)
    return f"the masses differ by {difference:+.2f} Da; check the charge, and list every modification, fixed ones too"
