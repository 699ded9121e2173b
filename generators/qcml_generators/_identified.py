"""What the generators of search results share: contaminant marks, and the modifications of peptidoforms."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np
import polars as pl

import qcml_cv
from qcml import UsageError

TAG = r"\[(?:[^\[\]]|\[[^\]]*\])*\]"


def contaminant_pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text, re.IGNORECASE)
    except re.error as error:
        raise UsageError(f'--contaminant-pattern: "{text}" is no regular expression: {error}') from None


def distinct_accessions(accessions: pl.Series) -> pl.Series:
    return accessions.explode().drop_nulls().unique()


def matching(texts: pl.Series, pattern: re.Pattern[str]) -> list[str]:
    try:
        return texts.filter(texts.str.contains(f"(?i){pattern.pattern}")).to_list()
    except pl.exceptions.PolarsError:  # polars has no look-arounds
        return list(filter(pattern.search, texts.drop_nulls()))


def is_contaminant(rows: pl.DataFrame, marked: Collection[str]) -> pl.Series:
    """Whether the producer says so, or one of a row's `accessions` is among the marked."""
    stated = pl.col("is_contaminant").fill_null(False) if "is_contaminant" in rows.columns else False
    named = pl.col("accessions").list.eval(pl.element().is_in(list(marked))).list.any() if marked else False
    if marked and "proteins_number" in rows.columns:  # each list is looked at once
        places = one_of_each(pl.int_range(rows.height, eager=True), rows["proteins_number"])
        numbers = rows.select("accessions", "proteins_number")[places].filter(named)["proteins_number"]
        named = pl.col("proteins_number").is_in(numbers.implode()).fill_null(False)
    return rows.select(pl.repeat(False, pl.len()) | stated | named).to_series().fill_null(False)


def modified_sites(tagged_sites: pl.Series) -> Counter[tuple[str, str]]:
    """How often each modification stands on each residue or terminus."""
    counts: Counter[tuple[str, str]] = Counter()
    sites = (
        tagged_sites.drop_nulls()
        .value_counts()
        .with_columns(pl.first().str.split("\t"))
        .explode("tagged_sites")
    )
    for text, count in sites.group_by("tagged_sites").sum().rows():
        site = {"-": "C-term", "[": "N-term" if text[-1] == "-" else "unplaced"}.get(text[0], text[0])
        for tag in re.findall(TAG, text):
            identifier, is_ambiguous, _ = tag[1:-1].partition("#")
            if identifier:
                counts[modification_name(identifier), "unplaced" if is_ambiguous else site] += count
    return counts


def modification_name(identifier: str) -> str:
    term = qcml_cv.load().get(identifier)
    return term.name if term else identifier


def letters(sequences: pl.Series) -> np.ndarray:
    """The bytes of all sequences, with a zero after each."""
    return np.frombuffer((sequences.str.join("\0").item() + "\0").encode(), np.uint8)


def residue_counts(sequences: pl.Series, residues: Collection[str]) -> dict[str, int]:
    codes = letters(sequences)
    return {residue: int(np.count_nonzero(codes == ord(residue))) for residue in residues}


def distinct(keys: pl.Series) -> np.ndarray:
    """Of whole numbers, in ascending order. For one run's rows, sorting is several times faster than hashing."""
    ordered = np.sort(keys.drop_nulls().to_numpy())
    is_first = np.ones(len(ordered), bool)
    is_first[1:] = ordered[1:] != ordered[:-1]
    return ordered[is_first]


def one_of_each(values: pl.Series, numbers: pl.Series) -> pl.Series:
    """A value for each of the small whole numbers that stand for them, such as `protein_group_number`."""
    codes = numbers.fill_null(0).to_numpy()
    places = np.full(int(codes.max(initial=0)) + 1, -1)
    places[codes] = np.arange(len(codes))
    return values.gather(places[places >= 0]).drop_nulls()


def precursor_keys(rows: pl.DataFrame) -> pl.Series:
    """A hash of `peptide_key` and `charge`."""
    return (rows["peptide_key"] ^ rows["charge"].fill_null(0).hash()).alias("key")
