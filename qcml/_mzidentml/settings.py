"""The search's protocols and input files."""

import re
from dataclasses import dataclass, field

import qcml_cv
from qcml._core.locations import base_name
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault
from qcml._mzidentml import respelling
from qcml._mzidentml.grammar import Grammar
from qcml._mzidentml.log import Edit, Log, Repair
from qcml._mzidentml.parts import number
from qcml._mzidentml.values import suits_libxml2
from qcml._mzidentml.walk import Tag
from qcml._rules.any_uri import is_any_uri

_RULE_ID, _MZML_ID = "MS:1003392", "MS:1001530"


@dataclass
class Protocol:
    terms: set[str] = field(default_factory=set)
    """Of its search type and further settings."""
    mass_tables: list[dict[str, float]] = field(default_factory=list)


@dataclass(frozen=True)
class IdFormat:
    pattern: re.Pattern[str]
    name: str
    example: str


class Settings:
    def __init__(self, grammar: Grammar, known: qcml_cv.Vocabularies, log: Log) -> None:
        self._known, self._log = known, log
        self._protocols: dict[str, Protocol] = {}
        self._protocol_of_list: dict[str, str] = {}
        self.id_formats: dict[str, IdFormat] = {}
        """By the id of a SpectraData."""
        self.modification_rules: set[str] = set()
        kept = "SearchType AdditionalSearchParams ModificationParams SearchModification MassTable Residue SpectrumIDFormat"
        for name in kept.split():
            grammar.at(name)[0].is_kept = True
        for name, rule in (
            ("SpectrumIdentification", self._search),
            ("SpectrumIdentificationProtocol", self._protocol),
            ("SpectraData", self._spectra),
            ("SearchDatabase", self._location),
            ("SourceFile", self._location),
        ):
            grammar.at(name)[0].on_end.append(rule)

    def of_list(self, identifier: str) -> Protocol | None:
        return self._protocols.get(self._protocol_of_list.get(identifier, ""))

    def _search(self, tag: Tag) -> None:
        get = tag.attributes.get
        self._protocol_of_list[get("spectrumIdentificationList_ref", "")] = get(
            "spectrumIdentificationProtocol_ref", ""
        )

    def _protocol(self, tag: Tag) -> None:
        protocol = self._protocols[tag.attributes.get("id", "")] = Protocol()
        rules: set[str] = set()
        for child in tag.children:
            protocol.terms.update(child.terms)
            if child.node.name == "MassTable":
                masses = {
                    each.attributes.get("code", ""): number(each.attributes.get("mass"))
                    for each in child.children
                }
                protocol.mass_tables.append({code: mass for code, mass in masses.items() if mass})
            for each in child.children if child.node.name == "ModificationParams" else ():
                if (name := each.terms.get(_RULE_ID)) in rules:
                    message = f"the search modification id {quoted(name)} is used twice in this protocol"
                    self._log.add(Fault("MZID_MODIFICATION_RULE", message, subject=_RULE_ID), each.line)
                elif name is not None:
                    rules.add(name)
        self.modification_rules |= rules

    def _spectra(self, tag: Tag) -> None:
        identifier, location = tag.attributes.get("id", ""), tag.attributes.get("location")
        if location is None or not _names_no_file(location):
            self._location(tag)
        else:
            key, repair = f"{identifier}-location", None
            given = self._log.fact(
                key, f"the peak file of the SpectraData {quoted(identifier)}, like run1.mgf"
            )
            if given and (uri := respelling.portable_location(given)):
                detail = f"{quoted(location)} became {quoted(uri, 200)}, as given"
                repair = Repair("a location", detail, Edit(tag.offset, {"location": uri}))
            message = f"the location of the spectra is {quoted(location)}, which names no file"
            hint = f"name the peak file that was searched; qcml fix takes it as --set {key}=FILE"
            self._log.add(Fault("MZID_LOCATION_UNKNOWN", message, hint, value=location), tag.line, repair)
        for accession in (each for child in tag.children for each in child.terms):
            term = self._known.get(accession) if accession != _MZML_ID else None
            if term and (fields := re.findall(r"(\w+)=xsd:(\w+)", term.definition)):
                is_whole = {key: bool(re.search("(?i)integer|long", kind)) for key, kind in fields}
                pattern = " ".join(
                    f"{key}=" + ("[0-9]+" if whole else ".+") for key, whole in is_whole.items()
                )
                example = " ".join(f"{key}=" + ("N" if whole else "TEXT") for key, whole in is_whole.items())
                # A labelled crosslink names its light and its heavy spectrum, with a comma.
                self.id_formats[identifier] = IdFormat(
                    re.compile(f"{pattern}(?:, ?{pattern})?"), term.name, example
                )

    def _location(self, tag: Tag) -> None:
        location = tag.attributes.get("location", "")
        if is_any_uri(location) and not suits_libxml2(location):
            repair = None
            if better := respelling.portable_location(location):
                detail = f"{quoted(location, 200)} became {quoted(better, 200)}"
                repair = Repair("a location", detail, Edit(tag.offset, {"location": better}))
            message = f"the location {quoted(location, 200)} is no proper URI"
            hint = f"write {quoted(better, 200)}" if better else None
            self._log.add(Fault("MZID_LOCATION_FORM", message, hint, value=location), tag.line, repair)


def _names_no_file(location: str) -> bool:
    return base_name(location.strip()).lower() in ("", "unknown", "null")
