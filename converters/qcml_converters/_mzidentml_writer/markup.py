"""Elements and terms as text."""

import re
from collections.abc import Iterable

import qcml_cv
import qcml_schemas
from qcml import Parameter
from qcml_converters._conversion.context import Context

_SPECIAL = re.compile('[&<>"\x00-\x1f\ud800-\udfff\ufffe\uffff]')
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}


class Markup:
    def __init__(self, context: Context) -> None:
        self.note, self.known = context.note, qcml_cv.load()
        tables = qcml_schemas.mzidentml_tables()
        self.namespace: str = tables["namespaces"]["1.2.0"]
        self._vocabularies = tables["vocabularies"]

    def element(self, tag: str, children: Iterable[str] = (), /, **attributes: object) -> str:
        """Attributes that are None are left out."""
        start, content = self.start(tag, **attributes), "".join(children)
        return f"{start}{content}</{tag}>\n" if content else f"{start[:-2]}/>\n"

    def start(self, tag: str, /, **attributes: object) -> str:
        pairs = (
            f' {key}="{_SPECIAL.sub(self._escaped, str(value))}"'
            for key, value in attributes.items()
            if value is not None
        )
        return f"<{tag}{''.join(pairs)}>\n"

    def is_term(self, accession: str) -> bool:
        return accession.partition(":")[0] in self._vocabularies and self.known.get(accession) is not None

    def term(self, accession: str, value: object = None, unit: str | None = None, name: str = "") -> str:
        """A cvParam under the term's current name. What is in none of the listed vocabularies becomes a userParam."""
        found = self.known.get(accession) if self.is_term(accession) else None
        if found is None:
            label = f"{name} ({accession})" if name and accession else name or accession
            return self.element("userParam", name=label, value=value)
        in_unit = {}
        if unit and (known_unit := self.known.get(unit)):
            in_unit = {"unitCvRef": self._reference(unit), "unitAccession": unit, "unitName": known_unit.name}
        reference = self._reference(accession)
        return self.element(
            "cvParam", cvRef=reference, accession=accession, name=found.name, value=value, **in_unit
        )

    def parameter(self, parameter: Parameter, value: object = None) -> str:
        return self.term(parameter.accession, value, name=parameter.name)

    def holding(self, tag: str, accession: str) -> str:
        return self.element(tag, [self.term(accession)])

    def vocabularies(self) -> str:
        entries = []
        for prefix, entry in self._vocabularies.items():
            ontology = self.known.ontology(prefix)
            entries.append(self.element("cv", **entry, version=(ontology and ontology.version) or None))
        return self.element("cvList", entries)

    def _reference(self, accession: str) -> str:
        return str(self._vocabularies[accession.partition(":")[0]]["id"])

    def _escaped(self, match: re.Match[str]) -> str:
        if match[0] not in _ESCAPES:
            self.note("dropped", "a control character, which XML cannot hold")
        return _ESCAPES.get(match[0], "")
