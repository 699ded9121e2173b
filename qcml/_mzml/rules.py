"""The rules on mzML's elements that the XSD does not have, or that libxml2 cannot check in a stream."""

from collections.abc import Mapping
from typing import Any

from qcml._core import limits
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Findings, Places
from qcml._io.xml import Element, line_of
from qcml._mzml.arrays import MAIN_ARRAYS, array_faults
from qcml._mzml.dialect import COUNTED, ITEMS, REFERENCES, WITH_ID, XML_BLANKS, whole
from qcml._mzml.ids import Ids
from qcml._mzml.schema import PARTS
from qcml._mzml.terms import Terms
from qcml._rules.any_uri import is_any_uri
from qcml._rules.validation_job import ValidationJob

_ADDRESSES = {"cv": "URI", "sourceFile": "location"}
_RECENT = 4096
_MOST_WAITING = 10_000


class Rules:
    """`repairable` takes the faults that `fix` removes from a file that it can read."""

    def __init__(self, job: ValidationJob, namespace: str, repairable: Findings) -> None:
        self._source_name = job.text.source.name
        self.spectrum_references = Ids()
        """Those that name none of the spectra just before them."""
        self.taken_out: dict[Element, int] = {}
        """For each list, the number of its items that are no longer in the tree."""
        self._add, self._findings, self._repairable = job.findings.add, job.findings, repairable
        self._prefix = f"{{{namespace}}}" if namespace else ""
        self._terms = Terms(job)
        self._kinds: dict[str, str] = {}
        self._lines: dict[str, int] = {}
        self._vocabularies: set[str | None] = {None}
        self._groups: dict[str, tuple[list[str], list[str]]] = {}
        self._waiting: dict[tuple[str, str, str], Places] = {}
        self._recent: set[str] = set()
        self._length: int | None = None
        self._main_length: int | None = None
        """That of the item's first m/z, intensity or time array."""

    def check(self, element: Element, name: str, depth: int = 0) -> None:
        """Check an element and all in it, but for the parts that are checked alone."""
        if name in ITEMS:
            self._start_item(element, name)
        attributes: dict[Any, Any] = dict(element.items())
        if attributes:
            self._check_attributes(element, name, attributes)
        accessions: list[str] = []
        names: list[str] = []
        counted, count, binary, is_complete = COUNTED.get(name, ()), 0, None, True
        prefix = self._prefix
        term_tag = prefix + "cvParam"
        for child in element:
            tag = child.tag
            if tag == term_tag:
                self._check_param(child, accessions, names)
                continue
            if not isinstance(tag, str) or not tag.startswith(prefix):
                continue
            own = tag[len(prefix) :]
            count += own in counted
            if own == "userParam":
                self._check_param(child, [], [])
            elif own == "binary":
                binary = child if binary is None else binary
            elif own not in PARTS:
                self._check_nested(child, own, depth + 1)
                if own == "referenceableParamGroupRef":
                    group = self._groups.get(child.get("ref", "").strip(XML_BLANKS))
                    is_complete &= group is not None
                    accessions += group[0] if group else ()
                    names += group[1] if group else ()
        if counted:
            self._check_count(element, name, attributes.get("count"), count + self.taken_out.get(element, 0))
        if name == "referenceableParamGroup":
            self._groups.setdefault(attributes.get("id", "").strip(XML_BLANKS), (accessions, names))
        terms = tuple(accessions)
        for fault in self._terms.of_element(name, terms) if is_complete else ():
            self._add(fault, element)
        if binary is not None and name == "binaryDataArray":
            self._check_array(element, attributes, binary, terms if is_complete else None, tuple(names))

    def _check_nested(self, element: Element, name: str, depth: int) -> None:
        if depth > limits.DEEPEST:
            cause = f"the elements are nested too deeply: the limit is {limits.DEEPEST} levels"
            raise limits.refusal(self._source_name, cause, line_of(element))
        self.check(element, name, depth)

    def finish(self) -> None:
        for (key, wanted, id), places in self._waiting.items():
            if self._kinds.get(id) != wanted:
                self._findings.add_remembered(self._reference_fault(key, wanted, id), places)

    def _check_param(self, param: Element, accessions: list[str], names: list[str]) -> None:
        get = param.get
        accession, name, vocabulary, unit = get("accession"), get("name"), get("cvRef"), get("unitAccession")
        if vocabulary not in self._vocabularies:
            self._refer("cvRef", "cv", vocabulary or "", param)
        if (unit_vocabulary := get("unitCvRef")) not in self._vocabularies:
            self._refer("unitCvRef", "cv", unit_vocabulary or "", param)
        faults, number = self._terms.of_param(accession, name, vocabulary, unit, unit and get("unitName"))
        for fault in faults:
            self._add(fault, param)
        if accession is None:
            return
        accessions.append(accession.strip())
        names.append(name or "")
        if number:
            try:
                number(get("value") or "")
            except ValueError:
                self._add(self._terms.value_fault(accession, name, get("value")), param)

    def _check_attributes(self, element: Element, name: str, attributes: Mapping[str, str]) -> None:
        for key, value in attributes.items():
            if wanted := REFERENCES.get(f"{name}/ref" if key == "ref" else key):
                self._refer(key, wanted, value, element)
            elif key == "spectrumRef" and value not in self._recent:
                self.spectrum_references.add(value, line_of(element))
        if name not in WITH_ID:
            return
        if "id" in attributes:
            self._define(element, name, attributes["id"].strip(XML_BLANKS))
        address = attributes.get(_ADDRESSES.get(name, ""), "")
        if not is_any_uri(address):
            message = f"{_ADDRESSES[name]} of <{name}> is {quoted(address)}, which is not a URI"
            hint = "start it with file:/// or https://, and write %25 for %, %23 for #, and %5B and %5D for brackets"
            self._add(Fault("SCHEMA_VALUE", message, hint, _ADDRESSES[name], address), element)
        if name == "cv":
            get = attributes.get
            self._terms.declare(get("id", ""), get("fullName", ""), address, get("version"))

    def _define(self, element: Element, name: str, id: str) -> None:
        if id in self._kinds:
            message = f"the id {quoted(id)} is also that of the <{self._kinds[id]}> on line {self._lines[id]}"
            self._add(Fault("ID_REPEATED", message, None, name, id), element)
            # References to either are taken as right, so that this stays one fault.
            self._kinds[f"{name} {id}"] = name
        else:
            self._kinds[id], self._lines[id] = name, line_of(element)
        if name == "cv":
            self._vocabularies.add(id)

    def _refer(self, key: str, wanted: str, value: str, element: Element) -> None:
        id = value.strip(XML_BLANKS)
        if self._kinds.get(id) == wanted or f"{wanted} {id}" in self._kinds:
            return
        if (key, wanted, id) in self._waiting or len(self._waiting) < _MOST_WAITING:
            self._findings.remember(self._waiting.setdefault((key, wanted, id), Places()), element)
        else:
            self._add(self._reference_fault(key, wanted, id), element)

    def _reference_fault(self, key: str, wanted: str, id: str) -> Fault:
        if id in self._kinds:
            message = f"{key} is {quoted(id)}, which is a <{self._kinds[id]}> and not a <{wanted}>"
            return Fault("REFERENCE_WRONG_KIND", message, f"name the id of a <{wanted}>", key, id)
        return Fault(
            "REFERENCE_DANGLING", f"{key} is {quoted(id)}, but no <{wanted}> has that id", None, key, id
        )

    def _start_item(self, item: Element, name: str) -> None:
        self._length = whole(item.get("defaultArrayLength"))
        self._main_length = None
        if len(self._recent) > _RECENT:
            self._recent.clear()
        if name == "spectrum" and (id := item.get("id")):
            self._recent.add(id)

    def _check_count(self, element: Element, name: str, stated: str | None, count: int) -> None:
        if stated != str(count) and (number := whole(stated)) not in (None, count):
            message = f"<{name}> states a count of {number:,}, but holds {count:,}"
            self._repairable.add(Fault("MZML_COUNT", message, None, name, stated), element)

    def _check_array(
        self,
        array: Element,
        attributes: Mapping[str, str],
        binary: Element,
        accessions: tuple[str, ...] | None,
        names: tuple[str, ...],
    ) -> None:
        text = binary.text or ""
        if len(binary):
            text += "".join(each.tail or "" for each in binary)
        stated = attributes.get("encodedLength")
        if stated != str(len(text)) and (number := whole(stated)) not in (None, len(text)):
            message = f"encodedLength is {number:,}, but <binary> holds {len(text):,} characters"
            # Writers that break the text into lines differ on whether the breaks count.
            is_wrapped = number == len("".join(text.split()))
            self._repairable.add(
                Fault("MZML_ENCODED_LENGTH", message, value=stated, doubtful=is_wrapped), array
            )
        if accessions is not None:
            length = whole(attributes["arrayLength"]) if "arrayLength" in attributes else self._length
            faults = list(array_faults(text, accessions, names, length))
            for fault in faults:
                self._add(fault, array)
            if not faults and length is not None and not MAIN_ARRAYS.keys().isdisjoint(accessions):
                self._check_main_length(array, length)

    def _check_main_length(self, array: Element, length: int) -> None:
        """Only further arrays may have a length of their own. Readers cope as long as the main ones agree."""
        if self._main_length is None:
            self._main_length = length
        if length != self._main_length:
            message = f"the array's length is {length:,}, but that of the one it pairs with is {self._main_length:,}"
            self._add(Fault("MZML_ARRAY_LENGTH", message, subject="pair"), array)
        elif self._length not in (None, length):
            message = f"arrayLength is {length:,}, but this array must have the defaultArrayLength of {self._length:,}"
            is_harmless = not self._findings.strict
            self._add(Fault("MZML_ARRAY_LENGTH", message, subject="arrayLength", doubtful=is_harmless), array)
