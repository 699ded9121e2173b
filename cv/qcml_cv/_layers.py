"""Which files supply the terms of a prefix, and which of them wins."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path

from qcml_cv._catalogue import EMBEDDED_IN_MS, KNOWN, release_uri
from qcml_cv._folders import bundled_file, update_file
from qcml_cv._index import Index, open_index
from qcml_cv._model import Ontology, Term, VocabularyError

_FEW_SEARCHES = 5
_SMALLEST_RELEASE = 300  # a file with fewer terms of a well-known ontology is taken for an excerpt


@dataclass(frozen=True)
class Source:
    index: Index
    origin: str


class Namespace:
    """The terms of one prefix. Earlier layers win."""

    def __init__(self, ontology: Ontology, layers: Sequence[Index]) -> None:
        self.ontology = ontology
        self._layers = layers
        self._searches = 0

    def get(self, accession: str) -> Term | None:
        found = [term for layer in self._layers if (term := layer.get(accession))]
        return _merged(found) if found else None

    @cached_property
    def accessions(self) -> list[str]:
        prefix = self.ontology.prefix
        return list(dict.fromkeys(each for layer in self._layers[::-1] for each in layer.accessions(prefix)))

    @cached_property
    def numbers(self) -> list[int]:
        return [int(digits) for digits in self._digits]

    @cached_property
    def width(self) -> int | None:
        """How many digits an accession has; None where they are not padded, as in Unimod."""
        widths = [len(digits) for digits in self._digits]
        usual = max(set(widths), key=widths.count, default=0)
        padded = any(len(digits) > 1 and digits[0] == "0" for digits in self._digits)
        return usual if padded or len(set(widths)) == 1 else None

    @cached_property
    def _digits(self) -> list[str]:
        return [local for each in self.accessions if (local := each.partition(":")[2]).isdecimal()]

    @cached_property
    def terms(self) -> list[Term]:
        return [term for accession in self.accessions if (term := self.get(accession))]

    def named(self, key: str) -> list[Term]:
        """The terms of a folded name or synonym. The first few are searched for, since `by_name` is slow to make."""
        self._searches += 1
        if self._searches > _FEW_SEARCHES or "by_name" in vars(self):
            return self.by_name.get(key, [])
        word = max(re.findall("[a-z]+", key), key=len, default="")
        likely = set().union(*(layer.mentioning(word) for layer in self._layers))
        terms = (self.get(accession) for accession in self.accessions if accession in likely)
        return [term for term in terms if term and key in _folded_names(term)]

    @cached_property
    def by_name(self) -> dict[str, list[Term]]:
        """Terms under their folded name and synonyms."""
        table: dict[str, list[Term]] = {}
        for term in self.terms:
            for name in _folded_names(term):
                table.setdefault(name, []).append(term)
        return table


class Library:
    """Finds and stacks the files of each prefix, opening none before it is needed."""

    def __init__(self, extra: Sequence[Path], cache: Path | None, data: Path | None) -> None:
        self._cache = cache
        self._data = data
        self._namespaces: dict[str, Namespace | None] = {}
        self._releases: dict[str, Source | None] = {}
        # Of two files that define a term, the later wins.
        self.extras = [Source(open_index(path, cache), str(path)) for path in extra][::-1]
        self.extra_prefixes = [prefix for source in self.extras for prefix in source.index.prefixes]
        spellings = (*self.extra_prefixes, *KNOWN, *EMBEDDED_IN_MS)
        self.prefixes = {prefix.upper(): prefix for prefix in spellings}

    def namespace(self, prefix: str) -> Namespace | None:
        """The prefix may be in any case."""
        usual = self.prefixes.get(prefix.upper())
        if usual is None:
            return None
        if usual not in self._namespaces:
            self._namespaces[usual] = self._stack(usual)
        return self._namespaces[usual]

    def _stack(self, prefix: str) -> Namespace | None:
        release = self._release(prefix)
        # A release replaces ours and any release given before it; other files overlay it.
        users = [
            each for each in self.extras if prefix in each.index.prefixes and not is_release(each, prefix)
        ]
        own = [each for each in users if each.index.prefix == prefix]
        borrowed = [each for each in users if each.index.prefix != prefix]
        if prefix in EMBEDDED_IN_MS and (host := self._release("MS")) and prefix in host.index.prefixes:
            borrowed += [] if host in borrowed else [host]
        base = [release] if release else []
        if prefix == "QCTK":  # each generator's terms have a file of their own
            parts = sorted(bundled_file("data/qctk").glob("*.obo"))
            base += [Source(open_index(path, self._cache), "bundled") for path in parts]
        layers = own + base + borrowed if prefix in EMBEDDED_IN_MS else own + borrowed + base
        if not layers:
            return None
        # A few added terms do not make another release, but the QC table has no releases to keep to.
        described = release if release and not (prefix == "QC" and own) else layers[0]
        return Namespace(_describe(prefix, described), [each.index for each in layers])

    def _release(self, prefix: str) -> Source | None:
        if prefix not in self._releases:
            given = next((each for each in self.extras if is_release(each, prefix)), None)
            self._releases[prefix] = given or self._installed(prefix)
        return self._releases[prefix]

    def _installed(self, prefix: str) -> Source | None:
        if prefix not in KNOWN:
            return None
        copies = []
        if name := KNOWN[prefix].file:
            copies.append(Source(open_index(bundled_file(name), self._cache), "bundled"))
        if updated := self._updated(prefix):
            copies.append(updated)
        return max(copies, key=lambda copy: version_order(copy.index.version), default=None)

    def _updated(self, prefix: str) -> Source | None:
        if self._data is None:
            return None
        try:
            return Source(open_index(update_file(self._data, prefix), self._cache), "updated")
        except VocabularyError as error:
            warnings.warn(f"{error}. It is ignored; `qcml cv update {prefix}` replaces it.", stacklevel=2)
        except OSError:  # never updated, or no usable data folder
            pass
        return None


def _folded_names(term: Term) -> set[str]:
    return {fold(name) for name in (term.name, *term.synonyms) if name}


def fold(name: str) -> str:
    return " ".join(name.casefold().split())


def is_release(source: Source, prefix: str) -> bool:
    return source.index.prefix == prefix and prefix in KNOWN and KNOWN[prefix].root in source.index


def version_order(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def _describe(prefix: str, source: Source) -> Ontology:
    index, origin = source.index, source.origin
    if prefix == "PEFF" and index.prefix == "MS":  # PSI-MS is the home of these terms
        return replace(_describe("MS", source), prefix=prefix)
    own = index.prefix == prefix
    version = index.version if own else ""
    if prefix not in KNOWN:
        path = Path(origin).absolute()
        return Ontology(prefix, (own and index.title) or prefix, version, path.as_uri(), origin, own)
    known = KNOWN[prefix]
    whole = bool(known.file) or len(index.accessions(prefix)) >= _SMALLEST_RELEASE
    uri = release_uri(prefix, version) if prefix != "QC" else known.pinned
    return Ontology(prefix, known.name, version, uri, origin, own and whole and prefix != "QC")


def _merged(terms: list[Term]) -> Term:
    """The first term, with its gaps filled from the others, whose names become synonyms."""
    first, *others = terms
    if not others:
        return first
    filled = {
        field.name: next(
            (value for term in terms if (value := getattr(term, field.name)) not in ("", (), None)),
            getattr(first, field.name),
        )
        for field in fields(Term)
    }
    names = {name for term in terms for name in (term.name, *term.synonyms)} - {"", filled["name"]}
    filled["synonyms"] = tuple(sorted(names))
    return Term(**filled)
