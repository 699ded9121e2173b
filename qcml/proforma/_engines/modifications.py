"""Tells which modification a name or a mass stands for, and keeps the list that mzTab declares."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any

import qcml_cv
from qcml._core.notes import Kind
from qcml._model.terms import Parameter
from qcml.chemistry._masses import HYDROGEN, OXYGEN, RESIDUES, modification_mass
from qcml.proforma._chemistry import Formula
from qcml.proforma._error import ProFormaError
from qcml.proforma._lookup import find
from qcml.proforma._parser import parse
from qcml.proforma._tags import Offset, Reference, read_tag

N_TERM, C_TERM = "N-term", "C-term"
UNKNOWN = "MOD:00000"
"""The root of PSI-MOD: a modification, of which nothing more is known."""
TERMINAL_GROUPS = {N_TERM: HYDROGEN, C_TERM: HYDROGEN + OXYGEN}
MASS = re.compile(r"[+-]?[0-9]{1,6}(?:\.[0-9]*)?")

# Most masses fit several of Unimod's terms. These are the ones that searches use, by accession, with their
# usual residues; n and c are the termini.
_LIKELY = {
    1: "Kn", 2: "c", 4: "CUn", 5: "KRn", 7: "NQR", 21: "STYH", 24: "C", 26: "C", 27: "E", 28: "Q", 34: "KR",
    35: "MWPHC", 36: "KRn", 37: "K", 39: "C", 43: "NST", 64: "K", 108: "C", 121: "K", 122: "Kn", 188: "KR",
    199: "Kn", 214: "KYn", 259: "K", 267: "R", 312: "C", 330: "Kn", 345: "C", 354: "Y", 385: "C", 425: "MW",
    481: "K", 730: "KYn", 737: "KSn", 2016: "KSn",
}  # fmt: skip
_LIKELY_BY_ACCESSION = {f"UNIMOD:{number}": sites for number, sites in _LIKELY.items()}
_MAXQUANT_NAMES = {
    "ox": "Oxidation", "ac": "Acetyl", "ph": "Phospho", "de": "Deamidated", "deamidation": "Deamidated",
    "glygly": "GG", "cam": "Carbamidomethyl", "cmm": "Carbamidomethyl", "ace": "Acetyl", "deam": "Deamidated",
    "acetylation": "Acetyl", "phosphorylation": "Phospho", "carbamidomethylation": "Carbamidomethyl",
    "arg6": "Label:13C(6)", "arg10": "Label:13C(6)15N(4)", "lys4": "Label:2H(4)", "lys6": "Label:13C(6)",
    "lys8": "Label:13C(6)15N(2)", "tmt6": "TMT6plex", "tmt10plex": "TMT6plex",
    "tmt6-plex": "TMT6plex", "tmt10": "TMT6plex", "tmt11": "TMT6plex", "tmt18": "TMTpro",
}  # fmt: skip

Placed = tuple[int | str, str]
"""A position, or mzTab's text for an uncertain one, and an identifier."""


def site_at(sequence: str, position: int) -> str:
    return N_TERM if position < 1 else C_TERM if position > len(sequence) else sequence[position - 1]


def cell(modifications: Iterable[Placed]) -> str:
    ordered = sorted(modifications, key=lambda each: each[0] if isinstance(each[0], int) else 1 << 30)
    return ",".join(f"{position}-{identifier}" for position, identifier in ordered) or "0"


def mass_of(identifier: str) -> float | None:
    return modification_mass(identifier, qcml_cv.load())


def _likely(mass: float, site: str, written: str) -> list[str]:
    """The terms that fit, to as many places as the source wrote."""
    tolerance = 0.5 * 10.0 ** -len(written.partition(".")[2].rstrip("0")) + 0.0006
    letter = {N_TERM: "n", C_TERM: "c"}.get(site, site)
    accessions = (each for each, sites in _LIKELY_BY_ACCESSION.items() if letter and letter in sites)
    return [each for each in accessions if abs((mass_of(each) or 0) - mass) <= tolerance]


def usual_position(sequence: str, position: int, identifier: str) -> int:
    """Some tools write a terminus's modification on its residue, which cannot bear it."""
    sites = _LIKELY_BY_ACCESSION.get(identifier, "")
    if position == 1 and "n" in sites and sequence[0] not in sites:
        return 0
    return position + 1 if position == len(sequence) and sites == "c" else position


def _chemmod(mass: float) -> str:
    return "CHEMMOD:" + f"{mass:+.6f}".rstrip("0").rstrip(".")


class Modifications:
    """The modifications of one source."""

    def __init__(self, note: Callable[[Kind, str], None], keeps_names: bool = False) -> None:
        """With `keeps_names`, a tag that is not known becomes `CHEMMOD:` and its text."""
        self._note, self._keeps_names = note, keeps_names
        self._declared: dict[tuple[str, str], tuple[bool, str]] = {}
        self._seen: dict[tuple[str, str], None] = {}
        self.has_settings = False
        """Whether the source lists what was searched, and not only what was found."""
        self._note_once = cache(note)
        self.by_mass = cache(self._by_mass)
        self.by_tag = cache(self._by_tag)

    def declare(self, identifier: str, site: str, fixed: bool, position: str = "") -> None:
        self._declared.setdefault((identifier, site), (fixed, position))

    def place(self, sequence: str, position: int | None, identifier: str) -> Placed:
        self._seen[identifier, "" if position is None else site_at(sequence, position)] = None
        return "null" if position is None else position, identifier

    def _by_mass(self, written: str, site: str, total: bool = False, terminus: str = "") -> str:
        """A shift, or with `total` the mass of the modified residue. `terminus` is a second site to try."""
        mass = float(written) - ((RESIDUES.get(site) or TERMINAL_GROUPS.get(site, 0)) if total else 0)
        fits = _likely(mass, site, written) or _likely(mass, terminus, written)
        if len(fits) != 1:
            return _chemmod(mass)
        found = qcml_cv.load().get(fits[0])
        where = site if _likely(mass, site, written) else terminus
        self._note_once("mapped", f"{mass:+.4f} on {where} is {fits[0]} ({found.name if found else ''})")
        return fits[0]

    def _by_tag(self, tag: str, site: str, terminus: str = "") -> str:
        """What stands between the brackets of a modified peptide."""
        tag = tag.strip()
        if MASS.fullmatch(tag):
            if self._keeps_names and tag[0] in "+-":  # a signed shift says all, as it does in ProForma
                return f"CHEMMOD:{tag}"
            return self.by_mass(tag, site, self._is_total(tag, site, terminus), terminus)
        if re.fullmatch(r"(?:[+-][A-Z][a-z]?[0-9]*)+", tag):  # Spectronaut's +C2+H3+N+O
            atoms = re.findall(r"([+-])([A-Za-z]+)([0-9]*)", tag)
            formula = "".join(f"{atom}{sign.strip('+')}{count or 1}" for sign, atom, count in atoms)
            if (found := self.by_name(f"Formula:{formula}", site)) and found.startswith("CHEMMOD:"):
                return self.by_mass(f"{float(found.removeprefix('CHEMMOD:')):+.4f}", site, False, terminus)
        bare = re.sub(r"\s*\([^()]*(?:[A-Z]|term)\)$", "", tag)
        # MetaMorpheus writes group:name on site.
        bare = re.sub(r"^[^:]+:\s*(.+) on \w+$", r"\1", bare)
        # Unimod describes a heavy label as "Dimethylation", so the plain name must come first.
        plain = [bare.removesuffix("ation")] if bare.endswith("ylation") else []
        for name in (*plain, tag, _MAXQUANT_NAMES.get(bare.lower(), bare)):
            if found := self.by_name(name, site):
                return found
        if self._keeps_names:
            return "CHEMMOD:" + re.sub(r"[\s,]+", "_", tag)
        self._note("dropped", f'the modification "{tag}" has no known term or mass; it became {UNKNOWN}')
        return UNKNOWN

    def by_name(self, name: str, site: str) -> str | None:
        try:
            meanings = read_tag(_MAXQUANT_NAMES.get(name, name)).meanings
        except ProFormaError:
            return None
        for meaning in meanings:
            found = find(meaning, qcml_cv.load()) if isinstance(meaning, Reference) else None
            if found and found.accession.startswith(("UNIMOD:", "MOD:")):
                return found.accession
            if found and found.mass is not None:
                return _chemmod(found.mass)
        if offset := next((each for each in meanings if isinstance(each, Offset)), None):
            return self.by_mass(f"{offset.mass:f}", site)
        if any(isinstance(each, Formula) for each in meanings):
            mass = parse(f"G[{name}]").ions[0].residue_masses()
            return _chemmod(mass[0] - RESIDUES["G"]) if mass else None
        return None

    @staticmethod
    def _is_total(written: str, site: str, terminus: str) -> bool:
        """Comet's `M[15.9949]` is a shift, but the `M[147]` of the Trans-Proteomic Pipeline includes the residue."""
        mass, base = float(written), RESIDUES.get(site) or TERMINAL_GROUPS.get(site)
        if written[0] in "+-" or base is None:
            return False
        if "." not in written and _likely(mass - base, site, written):
            return True  # n[43] is an acetyl group with the terminal hydrogen, not a carbamyl group
        if _likely(mass, site, written):
            return False
        if _likely(mass - base, site, written) or _likely(mass - base, terminus, written):
            return True
        return "." not in written and mass > base - 20 and not _likely(mass, terminus, written)

    def metadata(self) -> Iterator[tuple[str, Any]]:
        """The `fixed_mod` and `variable_mod` keys. What was found but not declared counts as variable."""
        declared = dict(self._declared)
        for identifier, site in self._seen:
            places = {
                each: position for (name, each), (_, position) in declared.items() if name == identifier
            }
            at_end = site in TERMINAL_GROUPS and any(site in position for position in places.values())
            if site not in places and not at_end and not (places and not site):
                declared[identifier, site] = (False, "")
                where = f" on {site}" if site else ""
                self._note("assumed", f"{identifier}{where} is variable; the source does not say")
        counts = {True: 0, False: 0}
        for (identifier, site), (fixed, position) in declared.items():
            counts[fixed] += 1
            name = f"{'fixed' if fixed else 'variable'}_mod[{counts[fixed]}]"
            found = qcml_cv.load().get(identifier)
            yield name, Parameter(accession=identifier, name=found.name if found else identifier)
            if site:
                yield f"{name}-site", site
                yield (
                    f"{name}-position",
                    position or (f"Any {site}" if site in TERMINAL_GROUPS else "Anywhere"),
                )
        for fixed, name, accession in ((True, "fixed", "MS:1002453"), (False, "variable", "MS:1002454")):
            if not counts[fixed]:
                if not (self._declared and self.has_settings):
                    self._note("stand-in", f'"no {name} modifications searched"; the source names none')
                yield f"{name}_mod[1]", accession
