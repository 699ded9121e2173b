"""Repairs an mzQC file. Numbers keep their spelling, and whatever is not understood stays."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from typing import IO, Any

import qcml_cv
from qcml._core.locations import base_name
from qcml._core.quoting import quoted
from qcml._model.embedded import identify, with_embedded
from qcml._model.merge import UniqueNames
from qcml._model.value_checks import ValueChecker
from qcml._mzqc import repairs
from qcml._mzqc.answers import CUSTOM_SOFTWARE, Answers
from qcml._mzqc.walk import members
from qcml._rules.fix_job import FixJob
from qcml._rules.terms import name_faults
from qcml._rules.vocabulary_list import EMBEDDED_IN_PSI_MS

Object = dict[str, Any]
_DOCUMENT_KEYS = (
    "version",
    "creationDate",
    "controlledVocabularies",
    "runQualities",
    "setQualities",
    *repairs.OPTIONAL_TEXTS,
)
_METADATA_KEYS = ("label", "inputFiles", "analysisSoftware", "cvParameters")
_FILE_KEYS = ("name", "location", "fileFormat", "fileProperties")


class _Number:
    def __init__(self, spelling: str) -> None:
        self.spelling = spelling


def fix(job: FixJob, stream: IO[bytes]) -> None:
    if job.is_draft:
        return
    for _ in members(job.text):  # raises for broken syntax, with its place
        pass
    # Of a repeated key, JSON would keep only the last value.
    if any(finding.code == "JSON_KEY_REPEATED" for finding in job.report.findings):
        return
    root = json.loads(
        b"".join(job.text.chunks()), parse_int=_Number, parse_float=_Number, parse_constant=_Number
    )
    job.record_encoding()
    if "mzQC" not in root:
        wrapper = next((key for key in root if key.lower() == "mzqc"), None)
        if wrapper or root.keys() & {"runQualities", "setQualities"}:
            root = {"mzQC": root.pop(wrapper), **root} if wrapper else {"mzQC": root}
            job.record("the root", 'the content is now under "mzQC"')
    if isinstance(root.get("mzQC"), dict):
        _Fixer(job, root).repair()
    stream.write(_as_json(root, "").encode("utf-8", "backslashreplace") + b"\n")


def _objects(parent: Any, key: str) -> list[Object]:
    items = parent.get(key) if isinstance(parent, dict) else None
    return [item for item in (items if isinstance(items, list) else [items]) if isinstance(item, dict)]


class _Fixer:
    def __init__(self, job: FixJob, root: Object) -> None:
        self._job, self._root = job, root
        self._document: Object = root["mzQC"]
        self._known = with_embedded(
            str(each.get("uri")) for each in _objects(self._document, "controlledVocabularies")
        )
        self._values = ValueChecker(self._known)
        self._answers = Answers(job, self._known)
        self._prefixes: set[str] = set()

    def repair(self) -> None:
        document = self._document
        self._answers.rename_keys(document, _DOCUMENT_KEYS)
        self._repair_types(document)
        self._answers.complete_header(document)
        self._answers.keep_in_description(self._root)
        self._replace(document, "version", "the version", repairs.version)
        self._replace(
            document, "creationDate", "the date", lambda text: repairs.date(text, self._job.timezone)
        )
        self._answers.ask_for_date(document.get("creationDate"))
        entries = [*_objects(document, "runQualities"), *_objects(document, "setQualities")]
        if entries:
            self._drop_empty_lists(document)
        for entry in entries:
            self._answers.rename_keys(entry, ("metadata", "qualityMetrics"))
            for metadata in _objects(entry, "metadata"):
                self._repair_metadata(metadata)
            metrics = _objects(entry, "qualityMetrics")
            present = {str(metric.get("accession")) for metric in metrics} | set(map(self._current, metrics))
            for metric in metrics:
                self._settle(metric, present)
            taken = {name for name, count in Counter(map(self._current, metrics)).items() if count > 1}
            for metric in metrics:
                self._repair_metric(metric, taken)
        self._repair_labels([metadata for entry in entries for metadata in _objects(entry, "metadata")])
        self._repair_vocabularies()

    def _replace(self, parent: Object, key: str, kind: str, replacement: Callable[[str], str | None]) -> None:
        old = parent.get(key)
        if isinstance(old, str) and (new := replacement(old)) and new != old:
            parent[key] = new
            self._job.record(kind, f"{quoted(old, 120)} became {quoted(new, 120)}")

    def _repair_types(self, parent: Object) -> None:
        for key in (*repairs.OPTIONAL_TEXTS, *repairs.OPTIONAL_LISTS[2:]):
            if key in parent and parent[key] is None:
                del parent[key]
                self._job.record("a null", f'"{key}" was removed')
        for key in repairs.NUMBERED_TEXTS:
            if isinstance(number := parent.get(key), _Number):
                parent[key] = number.spelling
                self._job.record("a text written as a number", f"the {key} {number.spelling} got quotes")

    def _settle(self, term: Object, taken: set[str], is_software: bool = False) -> None:
        """The repairs that come before those of a term's name and value."""
        self._repair_types(term)
        self._replace(term, "accession", "an accession", lambda text: repairs.accession(text, self._known))
        self._answers.settle_term(term, taken, is_software)

    def _drop_empty_lists(self, parent: Object) -> None:
        for key in repairs.OPTIONAL_LISTS:
            if parent.get(key) == []:
                del parent[key]
                self._job.record("an empty list", f'"{key}" was removed')

    def _current(self, term: Object) -> str:
        """The accession that a term would have after repairing. No two metrics of a run may end with the same."""
        accession = repairs.accession(str(term.get("accession")), self._known) or ""
        new = repairs.successor(self._known.get(accession), self._known)
        return new.accession if new else accession

    def _repair_metadata(self, metadata: Object) -> None:
        self._answers.rename_keys(metadata, _METADATA_KEYS)
        self._repair_types(metadata)
        self._drop_empty_lists(metadata)
        programs, terms = _objects(metadata, "analysisSoftware"), _objects(metadata, "cvParameters")
        for software in programs:
            self._answers.complete_software(software)
            self._settle(software, set(), is_software=True)
        for file in _objects(metadata, "inputFiles"):
            self._answers.rename_keys(file, _FILE_KEYS)
            self._answers.complete_file(file)
            self._repair_types(file)
            self._drop_empty_lists(file)
            self._replace(file, "location", "a path", lambda text: repairs.uri(text, is_file=True))
            if file.get("name") is None and isinstance(file.get("location"), str):
                file["name"] = base_name(file["location"])
                self._job.record("a missing name", f"an input file is named {quoted(file['name'])}")
            terms += [*_objects(file, "fileFormat"), *_objects(file, "fileProperties")]
        for term in terms:
            self._settle(term, set())
        for term in (*programs, *terms):
            self._replace(term, "uri", "a path", lambda text: repairs.uri(text, is_file=False))
            self._answers.add_scheme(term)
            self._repair_term(term, set())

    def _repair_term(self, term: Object, taken: set[str]) -> qcml_cv.Term | None:
        self._prefixes.add(str(term.get("accession")).partition(":")[0])
        found, name = self._known.get(str(term.get("accession"))), term.get("name")
        if found is None or not isinstance(name, str | None):
            return None
        faults = [fault.code for fault in name_faults(name, found, self._known)]
        if "CV_NAME_MISMATCH" in faults:  # either the name or the accession may be the wrong one
            return None
        if (new := repairs.successor(found, self._known)) and new.accession not in taken:
            self._job.record(
                "an obsolete term", f"{found.accession} became {new.accession} {quoted(new.name)}"
            )
            term.update(
                accession=new.accession,
                name=new.name.strip(),
                **({"description": new.definition} if "description" in term else {}),
            )
            return new
        proper = found.name.strip()
        if name is None or faults:
            term["name"] = proper
            self._job.record(
                "a term's name",
                f"{found.accession} is {quoted(proper)}" + (f", not {quoted(name)}" if name else ""),
            )
            if found.accession == CUSTOM_SOFTWARE and name:
                term.setdefault("value", name)
        return found

    def _repair_metric(self, metric: Object, taken: set[str]) -> None:
        self._drop_empty_lists(metric)
        term, value = self._repair_term(metric, taken), metric.get("value")
        accession = str(metric.get("accession"))
        if (inner := repairs.unboxed(value, self._known.shape(accession))) is not None:
            metric["value"] = value = inner
            self._job.record("a boxed value", f"{accession} lost the list around its one value")
        given = metric.get("unit")
        if isinstance(given, list) and len(given) == 1 and not isinstance(value, dict):
            metric["unit"] = given = given[0]
            self._job.record("a unit", "a list of one unit became that unit")
        if given is not None:
            metric["unit"] = (
                list(map(self._as_unit, given)) if isinstance(given, list) else self._as_unit(given)
            )
        if term and value is not None:
            expected = self._values.expected(term.accession)
            keys = (
                [self._values.column_accession(expected, key) for key in value]
                if isinstance(value, dict)
                else [term.accession]
            )
            parts = [self._values.expected(key) for key in keys]
            if isinstance(value, dict):
                metric["value"] = {
                    key: self._as_numbers(cells, part.kinds, term)
                    for (key, cells), part in zip(value.items(), parts, strict=True)
                }
            else:
                metric["value"] = self._as_numbers(value, expected.kinds, term)
            if (
                "unit" not in metric
                and parts
                and all(len(part.units) == 1 and self._known.get(part.units[0]) for part in parts)
                and not any(part.units[0] == repairs.SECOND for part in parts)
            ):
                units = [self._as_unit(part.units[0], is_new=True) for part in parts]
                metric["unit"] = units if isinstance(value, dict) else units[0]
                self._job.record(
                    "a missing unit",
                    f"{term.accession} is in {', '.join(each['name'] for each in units)}, as its term says",
                )
        for unit in _objects(metric, "unit"):
            self._settle(unit, set())
            self._repair_term(unit, set())
        self._prefixes.update(
            key.partition(":")[0]
            for key in (value if isinstance(value, dict) else ())
            if self._known.get(key)
        )

    def _as_unit(self, given: Any, is_new: bool = False) -> Any:
        if not isinstance(given, str) or (found := repairs.unit(given, self._known)) is None:
            return given
        if not is_new:
            self._job.record("a unit", f"{quoted(given)} became the term {found.accession}")
        return {"accession": found.accession, "name": found.name}

    def _as_numbers(self, value: Any, kinds: frozenset[str], term: qcml_cv.Term) -> Any:
        texts = [each for each in _leaves(value) if isinstance(each, str)] if kinds == {"number"} else []
        if not texts or not all(map(repairs.number, texts)):
            return value
        self._job.record(
            "a number written as a string",
            f"{term.accession} lost the quotes around {texts[0].strip()}" + ", ..." * (len(texts) > 1),
            count=len(texts),
        )
        return _unquoted(value)

    def _repair_labels(self, entries: list[Object]) -> None:
        names, repeated = UniqueNames(), []
        for metadata in entries:
            label = metadata.get("label")
            if isinstance(label, str) and label in names:
                repeated.append(metadata)
            elif isinstance(label, str):
                names.claim(label)
        for metadata in repeated:
            self._replace(metadata, "label", "a repeated label", names.claim)
        for number, metadata in enumerate(entries, 1):
            if metadata.get("label") is None:
                files = [
                    each["name"]
                    for each in _objects(metadata, "inputFiles")
                    if isinstance(each.get("name"), str)
                ]
                metadata["label"] = names.claim(files[0] if files and files[0] else f"entry {number}")
                self._job.record("a missing label", f"{quoted(metadata['label'])} was added")

    def _repair_vocabularies(self) -> None:
        entries = _objects(self._document, "controlledVocabularies")
        for entry in entries:
            self._repair_types(entry)
            self._replace(entry, "uri", "a path", lambda text: repairs.uri(text, is_file=False))
            self._answers.add_scheme(entry)
        listed = {identify(str(each.get("name")), str(each.get("uri")), self._known) for each in entries}
        # Many unrelated vocabularies call themselves QC.
        for prefix in sorted(self._prefixes - listed - {"QC"}, key=lambda each: (each != "MS", each)):
            ontology = self._known.ontology(prefix)
            if (
                ontology
                and ontology.prefix == prefix
                and not ("MS" in listed and prefix in EMBEDDED_IN_PSI_MS)
                and isinstance(self._document.setdefault("controlledVocabularies", []), list)
            ):
                self._document["controlledVocabularies"].append(
                    {"name": ontology.name, "uri": ontology.uri, "version": ontology.version}
                )
                self._job.record("an unlisted vocabulary", f"{quoted(ontology.name)} was added")
                listed.add(prefix)


def _leaves(value: Any) -> Iterator[Any]:
    for item in value if isinstance(value, list) else [value]:
        yield from _leaves(item) if isinstance(item, list) else [item]


def _unquoted(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_unquoted, value))
    return _Number(value.strip()) if isinstance(value, str) else value


def _as_json(value: Any, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = (f"{inner}{_as_json(key, '')}: {_as_json(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and any(isinstance(item, list | dict) for item in value):
        return "[\n" + ",\n".join(inner + _as_json(item, inner) for item in value) + f"\n{indent}]"
    if isinstance(value, list):
        return "[" + ", ".join(_as_json(item, "") for item in value) + "]"
    return value.spelling if isinstance(value, _Number) else json.dumps(value, ensure_ascii=False)
