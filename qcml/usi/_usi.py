"""The typed USI."""

from dataclasses import dataclass

from qcml._core.quoting import quoted
from qcml.usi._errors import ResolveError, UsiError
from qcml.usi._grammar import INDEX_TYPES, PLACEHOLDER, PREFIX, Fields, split, split_run
from qcml.usi._interpretation import read, split_ions

_CODES = {
    "collection": "USI_COLLECTION",
    "ms_run": "USI_RUN",
    "index_type": "USI_INDEX",
    "index": "USI_INDEX",
    "interpretation": "USI_INTERPRETATION",
    "provenance": "USI_PROVENANCE",
}


@dataclass(frozen=True, init=False)
class Usi:
    """A spectrum's identifier, or a run's if it has no index. The fields are text, exactly as written.

    Args:
        collection: The data set, such as `PXD000561`. The default is the placeholder for unpublished data.
        ms_run: The run, with its `[subfolder]` and its extension if it has them.
        index_type: `scan`, `index`, `nativeId` or `trace`.
        index: The number, or for `nativeId` the numbers joined by commas.
        interpretation: The peptide and its charge in ProForma, such as `PEPTIDEK/2`.
        provenance: The identifier of the PSM's source.

    Raises:
        UsiError: For fields that would not be read back from the printed USI.
    """

    collection: str
    ms_run: str
    """With its subfolder and its extension."""
    index_type: str | None
    index: str | None
    interpretation: str | None
    provenance: str | None

    def __init__(
        self,
        *,
        collection: str = PLACEHOLDER,
        ms_run: str,
        index_type: str | None = None,
        index: str | int | None = None,
        interpretation: str | None = None,
        provenance: str | None = None,
    ) -> None:
        number = None if index is None else str(index)
        given = Fields(collection, ms_run, index_type, number, interpretation, provenance)
        _refuse_gaps(given)
        vars(self).update(zip(_CODES, given, strict=True))
        for (name, code), wanted, found in zip(_CODES.items(), given, checked(str(self)), strict=True):
            if found != wanted:
                raise UsiError(code, f"the {name} {quoted(wanted)} would be read back as {quoted(found)}")

    def __str__(self) -> str:
        parts = (self.collection, self.ms_run, self.index_type, self.index, self.interpretation)
        return PREFIX + ":".join(str(part) for part in (*parts, self.provenance) if part is not None)

    @property
    def subfolder(self) -> str | None:
        """The `a/b` of `[a/b]run`."""
        return split_run(self.ms_run)[0]

    @property
    def run_name(self) -> str:
        """The run without its subfolder. An extension is kept."""
        return split_run(self.ms_run)[1]

    @property
    def interpretations(self) -> tuple[str, ...]:
        """Each of the interpretations that are joined by `+`."""
        return split_ions(self.interpretation) if self.interpretation else ()

    @property
    def precursor_mz(self) -> float | None:
        """The monoisotopic m/z of the first interpretation; None without a charge or a known mass."""
        return read(self.interpretation).parsed.ions[0].mz() if self.interpretation else None


def parse(text: str) -> Usi:
    """Read a USI or a run identifier. The names of modifications are left to `check`.

    Args:
        text: The USI.

    Returns:
        Its fields.

    Raises:
        UsiError: If the text is not a valid USI.
    """
    usi = object.__new__(Usi)  # Its constructor would parse the text again.
    vars(usi).update(zip(_CODES, checked(text), strict=True))
    return usi


def checked(text: str) -> Fields:
    fields = split(text)
    if fields.interpretation:
        read(fields.interpretation, fields.interpretation_start)
    return fields


def of_spectrum(usi: Usi | str) -> Usi:
    parsed = parse(usi) if isinstance(usi, str) else usi
    if parsed.index is None:
        raise ResolveError(f"{parsed} names a run, not a spectrum; add an index like :scan:17555")
    return parsed


def _refuse_gaps(given: Fields) -> None:
    if (given.index_type is None) != (given.index_value is None):
        raise UsiError("USI_INDEX", "index_type and index go together")
    if given.index_type is not None and given.index_type.lower() not in INDEX_TYPES:
        hint = f"use one of {', '.join(INDEX_TYPES.values())}"
        raise UsiError("USI_INDEX", f"{quoted(given.index_type)} is no index type", 0, hint)
    if given.interpretation is not None and given.index_type is None:
        raise UsiError("USI_INDEX", "an interpretation needs an index")
    if given.provenance is not None and given.interpretation is None:
        raise UsiError("USI_PROVENANCE", "a provenance needs an interpretation")
