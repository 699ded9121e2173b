"""The method one read at a time in plain Python: the benchmark's peer, and the tests' second opinion.

`python plain_translation.py READS.fastq.gz TABLE.tsv` builds a database with the default filters.
"""

import gzip
import re
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path

CODE = dict(
    zip(
        map("".join, product("TCAG", repeat=3)),
        "FFLLSSSSYY**CC*WLLLLPPPPHHQQRRRRIIIMTTTTNNKKSSRRVVVVAAAADDEEGGGG",
        strict=True,
    )
)
COMPLEMENT = str.maketrans("ACGT", "TGCA")
SITE = re.compile(r"(?<=[KR])(?=[^P])")


def metapeptides(
    bases: str, qualities: str, min_quality: int = 30, min_length: int = 10, min_peptide: int = 7
) -> Iterator[tuple[str, int, int]]:
    """The sequence, lowest quality and frame length of each metapeptide in a read."""
    if "N" in bases:
        return
    for strand, scores in ((bases, qualities), (bases.translate(COMPLEMENT)[::-1], qualities[::-1])):
        for shift in range(3):
            protein = "".join([CODE[strand[at : at + 3]] for at in range(shift, len(strand) - 2, 3)])
            if "*" in protein:
                continue
            pieces = SITE.split(protein)
            sequence = "".join(pieces[1:-1])
            if len(sequence) < min_length or max(map(len, pieces[1:-1])) < min_peptide:
                continue
            start = shift + 3 * len(pieces[0])
            quality = ord(min(scores[start : start + 3 * len(sequence)])) - 33
            if quality >= min_quality:
                yield sequence, quality, 3 * len(protein)


def main(reads: str, table: str) -> None:
    found: dict[str, tuple[int, list[int], list[str]]] = {}
    with gzip.open(reads, "rt") as lines:
        for title, bases, _, qualities in zip(lines, lines, lines, lines, strict=True):
            for sequence, quality, length in metapeptides(bases.rstrip(), qualities.rstrip()):
                _, scores, names = found.setdefault(sequence, (length, [], []))
                scores.append(quality)
                names.append(title[1:].split()[0])
    with Path(table).open("w") as stream:
        stream.write("sequence\tlength\tmin_qualscore\tpartial_orf_length\tmetagene_score\tread_ids\n")
        for sequence, (length, scores, names) in found.items():
            if len(distinct := dict.fromkeys(names)) >= 2:
                stream.write(
                    f"{sequence}\t{len(sequence)}\t{max(scores)}\t{length}\t-1.0\t{','.join(distinct)}\n"
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
