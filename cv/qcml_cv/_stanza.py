"""What every reader gathers about a file and its terms, and how that becomes a `Term`."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from qcml_cv._model import Term

RELATIONS = {
    "units": "has_units",
    "value_types": "has_value_type",
    "columns": "has_column",
    "optional_columns": "has_optional_column",
    "categories": "has_metric_category",
}
HIGHER_IS_BETTER, LOWER_IS_BETTER = "MS:1002108", "MS:1002109"
_MASS_KEYS = ("DiffMono", "monoIsotopicMass", "delta_mono_mass")


@dataclass
class Stanza:
    accession: str
    name: str = ""
    definition: str = ""
    obsolete: bool = False
    facts: dict[str, list[str]] = field(default_factory=dict)
    """Synonyms, parents, relationships, properties and cross-references alike, by their bare key."""

    def add(self, key: str, *values: str) -> None:
        bare = re.split("[#/]", key)[-1].rstrip(":")
        self.facts.setdefault(bare, []).extend(value.strip() for value in values)

    def add_xref(self, identifier: str, description: str) -> None:
        if identifier.startswith("value-type:"):
            self.add("has_value_type", identifier.partition(":")[2].replace("\\", ""))
        elif re.fullmatch(r"spec_\d+_site", identifier):
            self.add("site", description)
        elif description:
            self.add(identifier, description)

    def term(self) -> Term:
        related = {attribute: self._all(key) for attribute, key in RELATIONS.items()}
        order = self._all("has_order")
        return Term(
            self.accession,
            self.name.strip(),
            self.definition.strip(),
            synonyms=tuple(other for other in self._all("synonym") if other != self.name.strip()),
            parents=self._all("is_a"),
            obsolete=self.obsolete,
            replaced_by=self._all("replaced_by"),
            units=related["units"],
            value_types=_ordered(map(_xsd_name, related["value_types"])),
            columns=related["columns"],
            optional_columns=related["optional_columns"],
            categories=related["categories"],
            mass=self._mass(),
            sites=self._sites(),
            successor=next(iter(self._all("successor")), None),
            higher_is_better=HIGHER_IS_BETTER in order if order else None,
        )

    def _all(self, key: str) -> tuple[str, ...]:
        return _ordered(self.facts.get(key, ()))

    def _mass(self) -> float | None:
        for text in (text for key in _MASS_KEYS for text in self._all(key)):
            try:
                mass = float(text)
            except ValueError:  # PSI-MOD writes "none"
                continue
            if math.isfinite(mass):
                return mass
        return None

    def _sites(self) -> tuple[str, ...]:
        origins = [part.strip() for origin in self._all("Origin") for part in origin.split(",")]
        # An origin of X (any residue) or of another modification leaves the residue open.
        if not all(len(origin) == 1 and origin != "X" for origin in origins):
            origins = []
        ends = [end for end in self._all("TermSpec") if end in ("N-term", "C-term")]
        return _ordered([*self._all("site"), *(origins or ends)])


@dataclass
class Content:
    stanzas: list[Stanza]
    header: dict[str, str] = field(default_factory=dict)
    """Under OBO's tags (data-version, date, ontology, default-namespace), and `title`."""


def _ordered(values: Iterable[str]) -> tuple[str, ...]:
    # pronto keeps sets, so sorting is the only order that all readers can agree on.
    return tuple(sorted({value for value in values if value}))


def _xsd_name(value_type: str) -> str:
    return re.sub(
        r"^http://(www\.w3\.org/2001/XMLSchema#|purl\.obolibrary\.org/obo/xsd_)", "xsd:", value_type
    )
