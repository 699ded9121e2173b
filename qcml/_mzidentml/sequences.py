"""Proteins, peptides, and the evidence that joins them."""

import math
import re
from array import array
from functools import lru_cache

import qcml_cv
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._mzidentml.grammar import Grammar
from qcml._mzidentml.ledger import Ledger, Store, repeats, sorted_hashes
from qcml._mzidentml.log import Edit, Log, Repair
from qcml._mzidentml.parts import integer, number
from qcml._mzidentml.walk import Tag
from qcml.chemistry._masses import RESIDUES

DONOR, ACCEPTOR, MODIFICATION_RULE = "MS:1002509", "MS:1002510", "MS:1003393"
_MASS_TOLERANCE = 0.02
"""In dalton. Producers round a shift to two decimals."""


class Sequences:
    """Sequences by id. The letters lie in a store, and the ids are held as hashes."""

    def __init__(self, store: Store) -> None:
        self._store, self._numbers = store, dict[int, int]()
        self._starts, self._sizes = array("q"), array("q")

    def add(self, identifier: str, letters: str) -> None:
        self._numbers[hash(identifier)] = len(self._starts)
        self._starts.append(self._store.put(letters.encode("ascii", "replace")))
        self._sizes.append(len(letters))

    def find(self, identifier: str | None) -> int | None:
        return self._numbers.get(hash(identifier))

    def size(self, index: int) -> int:
        return self._sizes[index]

    def letters(self, index: int, start: int = 0, end: int = 1 << 62) -> str:
        start = max(start, 0)
        size = min(end, self._sizes[index]) - start
        return self._store.get(self._starts[index] + start, size).decode() if size > 0 else ""


class SequenceRules:
    def __init__(
        self, grammar: Grammar, known: qcml_cv.Vocabularies, letters: Store, store: Store, log: Log
    ) -> None:
        self._log, self._known, self._is_1_1 = log, known, grammar.version < "1.2"
        self.proteins, self.peptides = Sequences(letters), Sequences(letters)
        self.shifts, self.identities = array("d"), array("q")
        """For each peptide: the mass of its modifications (NaN if not known), and a hash of its letters."""
        self.evidence = Ledger(store)
        """Each evidence's id with its peptide's identity."""
        self.rule_references, self.donors, self.acceptors = Ledger(store), Ledger(store), Ledger(store)
        self.looped: set[int] = set()
        """The peptides with both ends of a link."""
        self._forms, self._places, self._unchecked = Ledger(store), Ledger(store), Ledger(store)
        self._first_zero: int | None = None
        self._right_places = 0
        self._term_mass = lru_cache(1024)(self._mass_of_term)
        for name, rule in (
            ("DBSequence", self._protein),
            ("Peptide", self._peptide),
            ("PeptideEvidence", self._evidence),
        ):
            grammar.at(name)[0].on_end.append(rule)
        for name in ("Seq", "PeptideSequence", "Modification", "SubstitutionModification"):
            grammar.at(name)[0].is_kept = True

    def _protein(self, tag: Tag) -> None:
        letters = tag.children[0].text if tag.children else ""
        if letters:
            self.proteins.add(tag.attributes.get("id", ""), letters)
            if (stated := integer(tag.attributes.get("length"))) not in (None, len(letters)):
                name = quoted(tag.attributes.get("accession"))
                message = f"{name} has length {stated}, but its <Seq> has {len(letters)} residues"
                self._log.add(Fault("MZID_PROTEIN_LENGTH", message), tag.line)

    def _peptide(self, tag: Tag) -> None:
        letters, shift, changes = "", 0.0, []
        for child in tag.children:
            if child.node.text:
                letters = child.text
                continue
            get = child.attributes.get
            if child.node.name == "Modification":
                shift += self._modification(child, letters)
                changes.append(
                    repr((get("location"), get("monoisotopicMassDelta"), sorted(child.terms.items())))
                )
            else:
                shift += self._substitution(child, letters)
                changes.append(repr((get("location"), get("replacementResidue"))))
        if len(changes) > 1:
            ends = [
                {each.terms.get(end) for each in tag.children if each.node.slots} for end in (DONOR, ACCEPTOR)
            ]
            if (ends[0] & ends[1]) - {None}:
                self.looped.add(len(self.shifts))
        self.peptides.add(tag.attributes.get("id", ""), letters)
        self.shifts.append(shift)
        self.identities.append(hash(letters.replace("I", "L")))
        if not self._is_1_1:
            self._forms.add(((letters, *sorted(changes)), tag.line, 0))

    def _substitution(self, tag: Tag, letters: str) -> float:
        """The peptide's sequence has the original residue."""
        original, new = (tag.attributes.get(key, "") for key in ("originalResidue", "replacementResidue"))
        self._check_site(tag, letters, [original] if original.isalpha() else [])
        return RESIDUES.get(new, math.nan) - RESIDUES.get(original, math.nan)

    def _check_site(self, tag: Tag, letters: str, residues: list[str]) -> None:
        position = integer(tag.attributes.get("location"))
        if position is not None and not 0 <= position <= len(letters) + 1:
            message = f"the modification is at {position}, but {quoted(letters)} has {len(letters)} residues"
            self._log.add(Fault("MZID_MODIFICATION_PLACE", message, subject="location"), tag.line)
        elif (
            residues
            and position
            and position <= len(letters)
            and letters[position - 1] not in (*residues, "X")
            and "." not in residues
        ):
            named = quoted(" ".join(residues))
            message = f"the modification is on {named}, but residue {position} of {quoted(letters)} is {letters[position - 1]}"
            self._log.add(Fault("MZID_MODIFICATION_PLACE", message, subject="residues"), tag.line)

    def _modification(self, tag: Tag, letters: str) -> float:
        self._check_site(tag, letters, tag.attributes.get("residues", "").split())
        for accession, ledger in (
            (DONOR, self.donors),
            (ACCEPTOR, self.acceptors),
            (MODIFICATION_RULE, self.rule_references),
        ):
            if accession in tag.terms:
                ledger.add((tag.terms[accession], tag.line, 0))
        stated = number(tag.attributes.get("monoisotopicMassDelta"))
        if DONOR in tag.terms or ACCEPTOR in tag.terms:  # the linker's mass is the donor's alone
            return stated if stated is not None else math.nan if DONOR in tag.terms else 0.0
        term = self._term_mass(tuple(tag.terms))
        if term is None or term.mass is None:
            return math.nan if stated is None else stated
        if stated is not None and abs(stated - term.mass) > _MASS_TOLERANCE:
            message = f"the mass shift is {stated:g}, but that of {term.accession} {quoted(term.name)} is {term.mass:g}"
            self._log.add(Fault("MZID_MODIFICATION_MASS", message, subject=term.accession), tag.line)
        return term.mass if stated is None else stated

    def _mass_of_term(self, accessions: tuple[str, ...]) -> qcml_cv.Term | None:
        """XLMOD is left out: its mass is that of the bridge, which a linker with one free end does not have."""
        terms = (self._known.get(each) for each in accessions if each.startswith(("UNIMOD:", "MOD:")))
        return next((term for term in terms if term and term.mass is not None), None)

    def _evidence(self, tag: Tag) -> None:
        get = tag.attributes.get
        if (peptide := self.peptides.find(get("peptide_ref"))) is None:
            self.evidence.add(((get("id"), None), tag.line, 0))
            return
        self.evidence.add(((get("id"), self.identities[peptide]), tag.line, 0))
        start, end = integer(get("start")), integer(get("end"))
        # In a translated database, positions count nucleotides.
        if start is not None and end is not None and not get("frame") and not get("translationTable_ref"):
            start, end = self._check_place(tag, peptide, start, end)
        if not self._is_1_1:
            place = (
                get("peptide_ref"),
                get("dBSequence_ref"),
                start,
                end,
                get("frame"),
                get("pre"),
                get("post"),
            )
            self._places.add((place, tag.line, 0))

    def _check_place(self, tag: Tag, peptide: int, start: int, end: int) -> tuple[int, int]:
        protein, size = self.proteins.find(tag.attributes.get("dBSequence_ref")), self.peptides.size(peptide)
        if protein is None:
            if start < 0 or end - start + 1 != size:
                message = f"start {start} and end {end} do not fit a peptide of {size} residues"
                self._log.add(Fault("MZID_POSITION", message, subject="length"), tag.line)
            else:
                if start == 0 and self._first_zero is None:
                    self._first_zero = tag.line
                if start == 0 or self._log.is_fixing:
                    self._unchecked.add(((start, end), tag.line, tag.offset))
            return start, end
        letters = self.peptides.letters(peptide)
        # Two residues to each side: for the flanks, and for a count from 0.
        around = self.proteins.letters(protein, start - 2, start + size + 1) if start >= 0 else ""
        around = "-" * max(2 - start, 0) + around if around else ""
        if end - start + 1 == size and _is_same(around[1 : size + 1], letters):
            self._right_places += 1
            self._check_flanks(tag, around[0], around[size + 1 : size + 2] or "-", start)
        elif end - start in (size - 1, size) and _is_same(around[2 : size + 2], letters):
            message = f"{quoted(letters)} is at {start + 1} to {start + size}, not at {start} to {end}; positions count from 1"
            self._log.add(
                Fault("MZID_POSITION_FROM_ZERO", message), tag.line, _moved(tag.offset, start, start + size)
            )
            return start + 1, start + size
        else:
            length = self.proteins.size(protein)
            found = (
                f"residues {start} to {end} are {quoted(self.proteins.letters(protein, start - 1, min(end, start + 80)))}"
                if 1 <= start <= end <= length
                else f"{start} to {end} is not within the protein's {length} residues"
            )
            where = self.proteins.letters(protein).find(letters) + 1
            hint = (
                f"the peptide is at {where} to {where + size - 1}"
                if where
                else "the peptide is nowhere in this protein"
            )
            self._log.add(
                Fault("MZID_POSITION", f"the peptide is {quoted(letters)}, but {found}", hint, "sequence"),
                tag.line,
            )
        return start, end

    def _check_flanks(self, tag: Tag, before: str, after: str, start: int) -> None:
        for key, real in (("pre", before), ("post", after)):
            stated = tag.attributes.get(key, "?")
            # Engines count a protein from after its first methionine, too.
            if (
                stated not in (real, "?")
                and not _is_same(real, stated)
                and (key, stated, start) != ("pre", "-", 2)
            ):
                message = f"{key} is {quoted(stated)}, but the protein has {quoted(real)} there"
                self._log.add(Fault("MZID_FLANK", message, subject=key), tag.line)

    def finish(self) -> None:
        for _, (key, line, _), first in repeats([self._forms]):
            message = f"{quoted(key[0])} with these modifications stands on line {first} too"
            self._log.add(
                Fault("MZID_REPEATED", message, "keep one <Peptide>, and refer to it", "Peptide"), line
            )
        for _, (key, line, _), first in repeats([self._places]):
            message = f"the evidence for {quoted(key[0])} at this place in {quoted(key[1])} stands on line {first} too"
            self._log.add(
                Fault(
                    "MZID_REPEATED", message, "keep one <PeptideEvidence>, and refer to it", "PeptideEvidence"
                ),
                line,
            )
        for ledger, other, names in (
            (self.donors, self.acceptors, ("donor", "acceptor")),
            (self.acceptors, self.donors, ("acceptor", "donor")),
        ):
            for value, line, _ in ledger.absent_from(sorted_hashes([other])):
                message = f"the crosslink {names[0]} {quoted(value)} has no {names[1]} of that value"
                self._log.add(Fault("MZID_CROSSLINK_UNPAIRED", message, subject=names[0]), line)
        # Without the proteins' sequences, one start at 0 suggests that all count from 0, unless others are right.
        for (start, end), line, offset in self._unchecked.rows() if self._first_zero else ():
            repair = None if self._right_places else _moved(offset, start, end + 1, is_certain=False)
            self._log.add(
                Fault("MZID_POSITION_FROM_ZERO", f"start is {start}, but positions count from 1"),
                line,
                repair,
            )


def _moved(offset: int, start: int, end: int, is_certain: bool = True) -> Repair:
    detail = (
        "start and end now count from 1"
        if is_certain
        else "add 1 to every start and end, since some starts are 0"
    )
    return Repair(
        "positions from 0", detail, Edit(offset, {"start": str(start + 1), "end": str(end)}), is_certain
    )


def _is_same(in_protein: str, in_peptide: str) -> bool:
    """Engines do not tell I from L, and fill in a protein's ambiguous letters."""
    if in_protein == in_peptide:
        return True
    return len(in_protein) == len(in_peptide) and all(
        a == b or re.search("IL|LI|[BJZ][A-Z]|[A-Z][BJZ]|X[A-Z]|[A-Z]X", a + b)
        for a, b in zip(in_protein, in_peptide, strict=True)
    )
