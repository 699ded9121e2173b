"""The compiled form of an ontology file, and its cache.

An index is text: a seal, a JSON header, then a line of JSON per term, which is decoded only when asked for.
The seal covers the source, the format and the index itself, so anything stale or damaged is compiled anew.
"""

import json
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

from qcml_cv._folders import write_atomically
from qcml_cv._model import Term, prefix_of

FORMAT = 6  # raise it whenever the layout, or what a reader extracts, changes


class Index:
    """The terms of one file, with what its header says."""

    def __init__(self, body: bytes) -> None:
        head, *self._lines = body.split(b"\n")
        header = json.loads(head)
        self.prefix: str = header["prefix"]
        self.title: str = header["title"]
        self.version: str = header["version"]
        self._rows: dict[str, int] = {accession: row for row, accession in enumerate(header["accessions"])}
        self.prefixes: list[str] = header["prefixes"]

    def __contains__(self, accession: str) -> bool:
        return accession in self._rows

    def accessions(self, prefix: str) -> list[str]:
        start = f"{prefix}:"
        return [accession for accession in self._rows if accession.startswith(start)]

    def mentioning(self, word: str) -> set[str]:
        """The terms that may hold a word of lower-case ASCII letters, in any case. None is decoded to tell."""
        wanted = word.encode()
        lines = zip(self._rows, self._lines, strict=False)
        return {accession for accession, line in lines if wanted in line.lower() or b"\\u" in line}

    def get(self, accession: str) -> Term | None:
        row = self._rows.get(accession)
        if row is None:
            return None
        stored = json.loads(self._lines[row].decode())
        for key, value in stored.items():
            if isinstance(value, list):
                stored[key] = tuple(value)
        return Term(accession, **stored)


def encode(prefix: str, title: str, version: str, terms: Iterable[Term]) -> bytes:
    by_accession = {term.accession: term for term in terms}
    header = {
        "prefix": prefix,
        "title": title,
        "version": version,
        "prefixes": sorted({prefix_of(accession) for accession in by_accession}),
        "accessions": list(by_accession),
    }
    defaults = [(field.name, field.default) for field in fields(Term)[1:]]
    rows = [
        {name: value for name, default in defaults if (value := getattr(term, name)) != default}
        for term in by_accession.values()
    ]
    return "\n".join(json.dumps(row, separators=(",", ":")) for row in (header, *rows)).encode()


def open_index(path: Path, cache: Path | None) -> Index:
    """The index of a file, from the cache if that holds a sound one. The cache is never required."""
    source = path.read_bytes()
    entry = cache / f"{zlib.crc32(bytes(path.absolute())):08x}.index" if cache else None
    if entry:
        with suppress(OSError):
            seal, _, body = entry.read_bytes().partition(b"\n")
            if seal == _seal(source, body):
                return Index(body)

    from qcml_cv._read import compile_source

    body = encode(*compile_source(source, str(path)))
    if entry:
        with suppress(OSError):
            write_atomically(entry, _seal(source, body) + b"\n" + body)
    return Index(body)


def _seal(source: bytes, body: bytes) -> bytes:
    parts = (FORMAT, len(source), zlib.crc32(source), zlib.adler32(source), len(body), zlib.crc32(body))
    return b"qcml-cv " + b" ".join(b"%x" % part for part in parts)
