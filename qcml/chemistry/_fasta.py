"""Protein sequences from FASTA files."""

from collections.abc import Iterator
from typing import NamedTuple

from qcml._core.errors import Malformed
from qcml._core.logger import log
from qcml._core.quoting import quoted
from qcml._io.source import Source, SourceLike
from qcml._io.text import Text

_NOT_RESIDUES = str.maketrans("", "", " \t*0123456789-.")


class Protein(NamedTuple):
    """A FASTA entry."""

    accession: str
    """The header's first word, such as `sp|P02769|ALBU_BOVIN`."""
    description: str
    """The rest of the header."""
    sequence: str
    """The residues, in capitals."""


def read_fasta(source: SourceLike) -> Iterator[Protein]:
    """Read a FASTA file, gzipped or not.

    Args:
        source: A path or an open file.

    Yields:
        Each entry, with its sequence in capitals and without blanks, numbering, gaps or stop marks.

    Raises:
        OSError: If the file cannot be opened.
        qcml.ReadError: If the file has no entry, does not start with a header, or has a stray character in a
            sequence.
    """
    opened = Source(source)
    header: str | None = None
    parts: list[str] = []
    text = Text(opened)
    for number, raw in _lines(text):
        line = raw.strip().lstrip("\ufeff")  # joined files keep their byte-order marks
        if line.startswith(">"):
            if header is not None:
                yield _protein(header, parts)
            header, parts = line[1:], []
        elif line and line[0] not in ";#":
            residues = line if line.isalpha() else line.translate(_NOT_RESIDUES)
            if header is None:
                raise Malformed(
                    opened.name, f"a FASTA file starts with a > line, not {quoted(line, 30)}", number
                )
            if residues and not (residues.isalpha() and residues.isascii()):
                stray = next(each for each in residues if not (each.isalpha() and each.isascii()))
                raise Malformed(
                    opened.name, f"the sequence of {quoted(header, 30)} holds {quoted(stray)}", number
                )
            parts.append(residues)
    if header is None:
        raise Malformed(opened.name, "the file holds no FASTA entry", 1, code="FILE_EMPTY")
    for note in text.guess("if that looks wrong, save the file as UTF-8"):
        log.warning("%s: %s", opened.name, note)
    yield _protein(header, parts)


def _lines(text: Text) -> Iterator[tuple[int, str]]:
    """With their numbers. An entry's lines of plain residues come as one, which is several times quicker."""
    number = 1
    for block in text.blocks():
        for position, entry in enumerate(block[:-1].decode().split("\n>")):
            first, end, rest = (f">{entry}" if position else entry).partition("\n")
            yield number, first
            if first.startswith(">") and (joined := rest.replace("\n", "")).encode().isalpha():
                yield number + 1, joined
            elif end:
                yield from enumerate(rest.split("\n"), number + 1)
            number += entry.count("\n") + 1


def _protein(header: str, parts: list[str]) -> Protein:
    accession, description = [*header.split(maxsplit=1), "", ""][:2]
    return Protein(accession, description, "".join(parts).upper())
