"""The records that look-ups return."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Term:
    """One term of an ontology. Other terms are referred to by accession."""

    accession: str
    """The identifier, such as `MS:4000059`."""
    name: str
    """The preferred name."""
    definition: str = ""
    """The definition, or empty."""
    synonyms: tuple[str, ...] = ()
    """Other names."""
    parents: tuple[str, ...] = ()
    """Direct `is_a` parents only."""
    obsolete: bool = False
    """Whether the ontology has withdrawn the term."""
    replaced_by: tuple[str, ...] = ()
    """The terms to use in place of an obsolete one."""
    units: tuple[str, ...] = ()
    """The units that a value may have."""
    value_types: tuple[str, ...] = ()
    """XML Schema types, such as `xsd:int`."""
    columns: tuple[str, ...] = ()
    """For a table, the columns that it must have."""
    optional_columns: tuple[str, ...] = ()
    """For a table, the further columns that it may have."""
    categories: tuple[str, ...] = ()
    """For a metric, its categories, such as "ID free metric"."""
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
    """The part of its accessions before the colon, such as `MS`."""
    name: str
    """The ontology's title."""
    version: str
    """The release that this copy holds."""
    uri: str
    """The address by which a file cites this ontology."""
    origin: str
    """`bundled`, `updated`, or the path of the user's file."""
    complete: bool
    """False where a term's absence from this copy proves nothing."""


class VocabularyError(Exception):
    """An ontology could not be read, found or downloaded.

    Args:
        file: The file, address or prefix that is at fault.
        cause: What is wrong.
        place: Where in the file, if that is known.
    """

    def __init__(self, file: str, cause: str, place: str = "") -> None:
        super().__init__(file, cause, place)
        self.file = file
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.place, self.cause) if part)


def prefix_of(accession: str) -> str:
    return accession.partition(":")[0]
