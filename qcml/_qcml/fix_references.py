"""Makes a qcML tree's IDs legal and unique, and its references lead somewhere."""

from collections.abc import Iterator

from lxml import etree

import qcml_cv
from qcml._core.quoting import quoted
from qcml._io.xml import Element, line_of, local_name
from qcml._model.embedded import identify
from qcml._model.merge import UniqueNames
from qcml._qcml.dialect import NAMESPACE, legal_id
from qcml._qcml.repairs import TERMS, uri
from qcml._rules.fix_job import FixJob

# Who keeps an ID that several have.
_PRECEDENCE = ("runQuality", "setQuality", "cv", "qualityParameter", "metaDataParameter", "attachment")
_SET_MEMBER = ("QC:0000005", "MS:1000577")


def own_elements(root: Element) -> Iterator[Element]:
    """Those of qcML, without whatever a stylesheet holds."""
    for child in root.iterchildren(f"{{{NAMESPACE}}}*"):
        yield from (
            [child]
            if local_name(child) == "embeddedStylesheetList"
            else list(child.iter(f"{{{NAMESPACE}}}*"))
        )


def repair_references(root: Element, job: FixJob) -> None:
    owners = sorted(
        (each for each in own_elements(root) if local_name(each) in _PRECEDENCE),
        key=lambda each: _PRECEDENCE.index(local_name(each)),
    )
    by_old_id: dict[str, list[Element]] = {}
    for element in owners:
        by_old_id.setdefault(element.get("ID", "").strip(), []).append(element)
    runs = [(each.get("ID", ""), each) for each in owners if local_name(each) == "runQuality"]
    taken = _repair_ids(by_old_id, job)
    _repair_members(root, runs, job)
    vocabularies = _Vocabularies(root, job, taken, by_old_id)
    for element in list(own_elements(root)):
        if local_name(element) in TERMS:
            vocabularies.repair(element, "cvRef", element.get("accession"))
            if element.get("unitCvRef") is not None:
                vocabularies.repair(element, "unitCvRef", element.get("unitAccession"))
        if (reference := element.get("qualityParameterRef")) is not None:
            _repair_parent(
                element,
                [
                    each
                    for each in by_old_id.get(reference.strip(), ())
                    if reference.strip() and local_name(each) == "qualityParameter"
                ],
                job,
            )


def _repair_ids(by_old_id: dict[str, list[Element]], job: FixJob) -> UniqueNames:
    taken = UniqueNames()
    kept = {old for old in by_old_id if old and legal_id(old) == old}
    for old in kept:
        taken.claim(old)
    for old, elements in by_old_id.items():
        for element in elements[old in kept :]:
            element.set("ID", taken.claim(legal_id(old) if old else local_name(element)))
            kind = "a repeated ID" if old in kept else "an illegal ID" if old else "a missing ID"
            job.record(kind, f"{quoted(old)} became {quoted(element.get('ID'))}", line_of(element))
    return taken


def _repair_members(root: Element, runs: list[tuple[str, Element]], job: FixJob) -> None:
    """A set that knew a run only by its old ID gets the new one."""
    new_ids = {old: run.get("ID", "") for old, run in reversed(runs) if old}
    file_names = {
        each.get("value") for _, run in runs for each in run if each.get("accession") in _SET_MEMBER
    }
    for member in root.iterfind(f"{{{NAMESPACE}}}setQuality/{{{NAMESPACE}}}qualityParameter"):
        old = member.get("value", "")
        if member.get("accession") in _SET_MEMBER and old not in file_names and new_ids.get(old, old) != old:
            member.set("value", new_ids[old])
            job.record("a set's member", f"{quoted(old)} became {quoted(new_ids[old])}", line_of(member))


def _repair_parent(attachment: Element, candidates: list[Element], job: FixJob) -> None:
    """Of parameters that shared an ID, the one in the attachment's own run is meant."""
    old = attachment.get("qualityParameterRef", "")
    parent = next(
        (each for each in candidates if each.getparent() is attachment.getparent()),
        next(iter(candidates), None),
    )
    if parent is None:
        del attachment.attrib["qualityParameterRef"]
        job.record(
            "a reference to no parameter",
            f"qualityParameterRef={quoted(old)} was removed",
            line_of(attachment),
        )
    elif (new := parent.get("ID", "")) != old.strip():
        attachment.set("qualityParameterRef", new)
        job.record(
            "a reference", f"qualityParameterRef {quoted(old)} became {quoted(new)}", line_of(attachment)
        )


class _Vocabularies:
    def __init__(
        self, root: Element, job: FixJob, taken: UniqueNames, by_old_id: dict[str, list[Element]]
    ) -> None:
        self._root, self._job, self._taken, self._known = root, job, taken, qcml_cv.load()
        listed = root.findall(f"{{{NAMESPACE}}}cvList/{{{NAMESPACE}}}cv")
        self._ids = {
            old: each.get("ID", "")
            for old, elements in by_old_id.items()
            for each in reversed(elements)
            if old and each in listed
        }
        self._by_prefix: dict[str | None, str] = {}
        for cv in listed:
            if address := uri(path := cv.get("uri", "")):
                cv.set("uri", address)
                job.record("a path", f"{quoted(path)} became {quoted(address)}", line_of(cv))
            self._by_prefix.setdefault(
                identify(cv.get("fullName", ""), cv.get("uri", ""), self._known), cv.get("ID", "")
            )

    def repair(self, element: Element, attribute: str, accession: str | None) -> None:
        old = element.get(attribute, "")
        prefix = (accession or "").partition(":")[0].strip() or old.strip() or "unknown"
        new = (
            self._ids.get(old.strip())
            or self._by_prefix.get(prefix)
            or self._ids.get(prefix)
            or self._add(prefix)
        )
        if new != old.strip():
            element.set(attribute, new)
            self._job.record(
                "a reference", f"{attribute} {quoted(old)} became {quoted(new)}", line_of(element)
            )

    def _add(self, prefix: str) -> str:
        holder = self._root.find(f"{{{NAMESPACE}}}cvList")
        if holder is None:
            holder = etree.SubElement(self._root, f"{{{NAMESPACE}}}cvList")
            holder.text = holder.tail = "\n"
        ontology = (
            None if prefix == "QC" else self._known.ontology(prefix)
        )  # many vocabularies call themselves QC
        self._by_prefix[prefix] = self._taken.claim(legal_id(prefix))
        facts = (
            {"fullName": ontology.name, "uri": ontology.uri}
            if ontology
            else {"fullName": prefix, "uri": "urn:unknown"}
        )
        etree.SubElement(holder, f"{{{NAMESPACE}}}cv", {"ID": self._by_prefix[prefix], **facts}).tail = "\n"
        self._job.record(
            "an unlisted vocabulary",
            f"{quoted(facts['fullName'])} was added"
            + ', with the placeholder address "urn:unknown"' * (not ontology),
        )
        return self._by_prefix[prefix]
