"""The records that look-ups return."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Term:
    """One term of an ontology. Other terms are referred to by accession."""

    accession: str
    name: str
    definition: str = ""
    synonyms: tuple[str, ...] = ()
    parents: tuple[str, ...] = ()
    """Direct `is_a` parents only."""
    obsolete: bool = False
    replaced_by: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    value_types: tuple[str, ...] = ()
    """XML Schema types, such as `xsd:int`."""
    columns: tuple[str, ...] = ()
    optional_columns: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()
    mass: float | None = None
    """A modification's monoisotopic mass shift in dalton."""
    sites: tuple[str, ...] = ()
    """Residue letters, `N-term` and `C-term`; empty where the ontology sets no limit."""
    successor: str | None = None
    """For a legacy `QC:` term, the PSI-MS term of the same meaning."""
    higher_is_better: bool | None = None
    """For a score, the direction that the ontology states."""


@dataclass(frozen=True, slots=True)
class Ontology:
    """The copy of an ontology that look-ups use."""

    prefix: str
    name: str
    version: str
    uri: str
    origin: str
    """`bundled`, `updated`, or the path of the user's file."""
    complete: bool
    """False where a term's absence from this copy proves nothing."""


class VocabularyError(Exception):
    """An ontology could not be read, found or downloaded."""

    def __init__(self, file: str, cause: str, place: str = "") -> None:
        super().__init__(file, cause, place)
        self.file = file
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.place, self.cause) if part)


def prefix_of(accession: str) -> str:
    return accession.partition(":")[0]
