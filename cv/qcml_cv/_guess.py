"""Inexact look-ups: ranking search hits, repairing accessions, and telling new terms from wrong ones."""

import re
from collections.abc import Iterable

from qcml_cv._catalogue import usual_prefix, words
from qcml_cv._layers import Library, Namespace, fold
from qcml_cv._model import Term

_NEAR = 0.9  # difflib's ratio: about one slip in ten letters
_BLOCK_SIZES = {"XLMOD": 1000}
_LEAST_GROWTH = 300
_BLOCKS_OF_LATER_RELEASES = {"MS": (500,)}
"""PSI-MS 4.2 opens MS:5000000 for chromatography columns."""


def ranked(text: str, terms: Iterable[Term]) -> list[Term]:
    query = fold(text)
    wanted = words(text).split()
    if not wanted:
        return []
    scored = [(tier, term) for term in terms if (tier := _tier(term, query, wanted)) is not None]
    scored.sort(key=lambda hit: (hit[0] > 0, hit[1].obsolete, hit[0], _is_legacy(hit[1]), len(hit[1].name)))
    return [term for _, term in scored]


def _is_legacy(term: Term) -> bool:
    return term.accession.startswith("QC:")


def _tier(term: Term, query: str, wanted: list[str]) -> int | None:
    everything = " ".join((term.accession, term.name, *term.synonyms, term.definition)).casefold()
    if not all(word in everything for word in wanted):
        return None
    if query in (fold(term.name), term.accession.casefold()):
        return 0
    if query in map(fold, term.synonyms):
        return 1
    name = f" {words(term.name)} "
    tests = (
        all(f" {word} " in name for word in wanted),
        all(f" {word}" in name for word in wanted),
        any(all(word in other.casefold() for word in wanted) for other in (term.name, *term.synonyms)),
        term.accession.casefold().startswith(query) or query in term.accession.partition(":")[2],
        all(re.search(rf"\b{word}", everything) for word in wanted),
    )
    return 2 + tests.index(True) if any(tests) else None


def may_come_later(namespace: Namespace, accession: str) -> bool:
    prefix = namespace.ontology.prefix
    found = re.fullmatch(rf"{re.escape(prefix)}:([0-9]{{1,12}})", accession)
    if not found or found[1] != _padded(found[1], namespace) or namespace.get(accession):
        return False
    number, size = int(found[1]), _BLOCK_SIZES.get(prefix, 10_000)
    block = [each for each in namespace.numbers if each // size == number // size]
    if not any(block):  # a block that holds only the root is not growing
        return number // size in _BLOCKS_OF_LATER_RELEASES.get(prefix, ())
    # PSI-MS sets numbers aside for terms under review, so gaps near the end are still filled. Older gaps stay.
    lowest = max(block) - min(len(block) // 8, 500) if prefix == "MS" else max(block)
    # A large block gains up to a quarter in some years.
    return lowest < number <= max(block) + max(_LEAST_GROWTH, len(block) // 4)


def suggest(library: Library, accession: str, name: str, everyday: Iterable[Namespace]) -> Term | None:
    label, local = _split(accession)
    home = library.namespace(label) or library.namespace(usual_prefix(label) or "")
    candidates = _repaired(home, local) if home else []
    name = fold(name)
    guess = next((term for term in candidates if name in map(fold, (term.name, *term.synonyms))), None)
    # A name says nothing against an accession from an ontology that we cannot see into.
    foreign = bool(label and local) and (home is None or not (home.ontology.complete or candidates))
    if name and not guess:
        scope = [home] if home else []
        if not foreign or (home and home.ontology.prefix == "QC"):
            scope += [namespace for namespace in everyday if namespace is not home]
        guess = _by_name(name, scope, candidates)
    if not guess and len(candidates) == 1 and _plausible(candidates[0], local, name):
        guess = candidates[0]
    return guess if guess and guess.accession != accession else None


def _split(accession: str) -> tuple[str, str]:
    """Prefix and number, also from `MS_1000584`, `MS 1000584`, `MS:MS:1000584` or a term's address."""
    text = accession.strip().rpartition("/")[2]
    found = re.search(r"([A-Za-z][A-Za-z-]{0,30}?)[\s:_-]*([A-Za-z]?[0-9][0-9OolI]{0,12})$", text[-80:])
    if not found:
        return "", ""
    label, local = found.groups()
    if found.end(1) == found.start(2) and local[0].isalpha():  # no separator, as in MS1000584
        label, local = label + local[0], local[1:]
    return label, local


def _padded(digits: str, namespace: Namespace) -> str:
    """A number as the ontology writes it; empty if it is too long for that."""
    text = digits.lstrip("0").zfill(namespace.width or 1)
    return text if namespace.width in (None, len(text)) else ""


def _repaired(namespace: Namespace, local: str) -> list[Term]:
    """The terms that the likeliest kind of slip leads to."""
    digits = local.translate(str.maketrans("OolI", "0011"))
    attempts = [{local.upper()}, {_padded(digits, namespace)}]
    if namespace.width and abs(len(digits) - namespace.width) == 1:
        places = range(len(digits))
        attempts += [
            {digits[:at] + digits[at] * 2 + digits[at + 1 :] for at in places}
            | {digits[:at] + digits[at + 1 :] for at in places if digits[at] == digits[at + 1 : at + 2]},
            {digits[:at] + digits[at + 1 :] for at in places}
            | {digits[:at] + new + digits[at:] for at in range(len(digits) + 1) for new in "0123456789"},
        ]
    for attempt in attempts:
        terms = [
            term for each in sorted(attempt) if (term := namespace.get(f"{namespace.ontology.prefix}:{each}"))
        ]
        if terms:
            return terms
    return []


def _plausible(term: Term, local: str, name: str) -> bool:
    """A change of digits must not contradict the name; a change of spelling needs no support."""
    if not name or term.accession.partition(":")[2].lstrip("0") == local.upper().lstrip("0"):
        return True
    return bool(set(words(name).split()) & set(words(term.name).split()))


def _by_name(name: str, scope: list[Namespace], preferred: list[Term]) -> Term | None:
    hits = [terms for namespace in scope if (terms := namespace.by_name.get(name))]
    if hits:
        # "second" is an obsolete MS term as well as a unit; legacy QC terms are no better than obsolete ones.
        current = (terms for terms in hits if any(not (term.obsolete or _is_legacy(term)) for term in terms))
        own = any(term in preferred or _is_legacy(term) for term in hits[0])
        return _single(name, hits[0] if own else next(current, hits[0]), preferred)
    for namespace in scope:
        if near := _nearest(name, namespace):
            return _single(near, namespace.by_name[near], preferred)
    return None


def _single(name: str, terms: list[Term], preferred: list[Term]) -> Term | None:
    """The one term that a name points to; None where several share it."""
    terms = [term for term in terms if term in preferred] or terms
    terms = [term for term in terms if not term.obsolete] or terms
    terms = [term for term in terms if fold(term.name) == name] or terms
    return terms[0] if len(terms) == 1 else None


def _nearest(name: str, namespace: Namespace) -> str | None:
    from difflib import get_close_matches

    # Numbers carry meaning: "MS3 spectra" is no misspelling of "MS2 spectra".
    numbers, letters = re.findall(r"\d+", name), set(name)
    slack = len(name) // 5 + 1
    pool = [
        other
        for other in namespace.by_name
        if abs(len(other) - len(name)) <= slack
        and len(letters.symmetric_difference(other)) <= 4
        and re.findall(r"\d+", other) == numbers
    ]
    return next(iter(get_close_matches(name, pool, 1, _NEAR)), None)
