"""Finds the terms that names and accessions stand for."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

import qcml_cv
from qcml.chemistry._masses import ROOT_MODIFICATIONS
from qcml.proforma._error import UnknownModification
from qcml.proforma._tags import Reference, read_tag
from qcml_cv import Term, Vocabularies

_LETTERS = {"UNIMOD": "U", "MOD": "M", "XLMOD": "X"}
_UNPREFIXED = ("UNIMOD", "MOD")
_UNSIGNED = re.compile(r"(?:obs:)?([0-9]+(?:\.[0-9]+)?)", re.I)
# Search engines append the sites, as in "Oxidation (M)".
_SITE_SUFFIX = re.compile(r" \([^()]*\)$")
# A search for near names takes milliseconds, and a string can hold thousands of names.
_MAX_SUGGESTIONS = 20
_MAX_NAME = 200
_LIGHTEST_WHOLE_RESIDUE = 43  # an acetylated N terminus


def find(reference: Reference, known: Vocabularies) -> Term | None:
    if not _is_held(reference):
        return None
    if reference.is_accession:
        return known.get(_accession(reference.ontology, reference.key))
    terms = [term for prefix in _scope(reference) for term in known.named(reference.key, prefix)]
    name = reference.key.casefold()
    if exact := next((term for term in terms if term.name.casefold() == name), None):
        return exact
    # A synonym will do unless it stands for several masses.
    terms = [term for term in terms if not term.obsolete] or terms
    masses = [term.mass for term in terms if term.mass is not None]
    if masses and max(masses) - min(masses) > 1e-3:
        return None
    return min(terms, key=lambda term: term.mass is None, default=None)


def unknown_in(tags: Iterable[str], known: Vocabularies | None) -> tuple[UnknownModification, ...]:
    meanings = (meaning for tag in dict.fromkeys(tags) if tag for meaning in read_tag(tag).meanings)
    unknown: list[UnknownModification] = []
    for reference in dict.fromkeys(meaning for meaning in meanings if isinstance(meaning, Reference)):
        known = known or qcml_cv.load()
        if not _is_held(reference):
            unknown.append(UnknownModification(reference.text, None, checked=False))
        elif (term := find(reference, known)) and term.accession in ROOT_MODIFICATIONS:
            unknown.append(UnknownModification(reference.text, None, checked=True))
        elif not term:
            newer = reference.is_accession and known.may_be_newer(
                _accession(reference.ontology, reference.key)
            )
            worth_a_search = len(unknown) < _MAX_SUGGESTIONS and len(reference.key) <= _MAX_NAME
            suggestion = _suggest(reference, known) if worth_a_search and not newer else None
            unknown.append(UnknownModification(reference.text, suggestion, checked=not newer))
    return tuple(unknown)


def _is_held(reference: Reference) -> bool:
    return reference.ontology is None or reference.ontology in _LETTERS


def _scope(reference: Reference) -> tuple[str, ...]:
    return (reference.ontology,) if reference.ontology else _UNPREFIXED


def _accession(ontology: str | None, number: str) -> str:
    """Leading zeros are free in ProForma."""
    return f"{ontology}:{number.lstrip('0').zfill(0 if ontology == 'UNIMOD' else 5)}"


def _suggest(reference: Reference, known: Vocabularies) -> str | None:
    """Text to write in place of the reference."""
    key = reference.key
    if not reference.ontology and (number := _UNSIGNED.fullmatch(key)):
        # A whole number may be the mass of the modified residue, as in M[147].
        is_shift = "." in number[1] or int(number[1][:9]) < _LIGHTEST_WHOLE_RESIDUE or number.start(1) > 0
        return f"{key[: number.start(1)]}+{number[1]}" if is_shift else None
    if reference.ontology and key.isdigit():
        accession = _accession(reference.ontology, key)
        term = known.get(accession) or known.suggest(accession)
        return term.accession if term else None
    for prefix in _LETTERS:
        if terms := known.named(key, prefix):
            return _written(terms[0], reference)
    term = _nearest(_SITE_SUFFIX.sub("", key).casefold(), _scope(reference), known)
    return _written(term, reference) if term else None


def _nearest(name: str, prefixes: tuple[str, ...], known: Vocabularies) -> Term | None:
    """The term with the most similar name, among those that share its first or last letters."""
    for prefix in prefixes:
        terms = (term for part in (name[:3], name[-3:]) for term in known.search(part, prefix, limit=5000))
        by_name = {term.name.casefold(): term for term in terms if not term.obsolete}
        if close := get_close_matches(name, by_name, n=1, cutoff=0.8):
            return by_name[close[0]]
    return None


def _written(term: Term, reference: Reference) -> str:
    prefix = term.accession.partition(":")[0]
    return (
        term.name if prefix in _UNPREFIXED and not reference.ontology else f"{_LETTERS[prefix]}:{term.name}"
    )
