"""The mzQC writer."""

import json
import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import IO, Any

from qcml._core.locations import as_uri, is_uri
from qcml._core.notes import Notes
from qcml._io.atomic import Destination
from qcml._model.document import Document, InputFile, Quality, Run, RunSet, Vocabulary
from qcml._model.embedded import identify
from qcml._model.file_backend import FileWriter, vocabulary_of
from qcml._model.merge import UniqueNames
from qcml._model.preserved import PRESERVED, preserve
from qcml._model.terms import Parameter
from qcml._mzqc.decode import decode_entry, decode_header
from qcml._mzqc.encode import Object, encode_entry, encode_header, encode_term
from qcml._mzqc.input_names import InputNames
from qcml._rules.json_formats import ACCESSION, is_date_time
from qcml._rules.vocabulary_list import EMBEDDED_IN_PSI_MS

_as_json = json.JSONEncoder(ensure_ascii=False).encode


class MzqcWriter(FileWriter[Object]):
    def __init__(self, destination: Destination, header: Document) -> None:
        super().__init__(destination, header)
        self._labels = UniqueNames()
        self._inputs = InputNames()
        self._own_prefixes: set[str] = set()
        self._written_prefixes: set[str] = set()
        self._now = datetime.now().astimezone().isoformat(timespec="seconds")
        is_current = header.format == "mzQC" and re.fullmatch(r"1\.\d+\.\d+", header.version or "")
        self._version = is_current[0] if is_current else "1.0.0"

    def _encode(self, entry: Quality) -> Object:
        label = self._labels.claim(entry.label)
        if label != entry.label:
            self._notes.add("mended", f'the repeated label "{entry.label}" got a number')
        entry = entry.model_copy(
            update={"label": label, "input_files": list(map(self._located, entry.input_files))}
        )
        raw = encode_entry(entry, self._notes)
        self._inputs.tell_apart(raw, self._notes)
        self._report_ragged(entry)
        readable = decode_entry(type(entry), raw, Notes())
        self._own_prefixes.update(_prefixes(entry))
        self._written_prefixes.update(_prefixes(readable))
        if preserved := preserve(readable, entry, self._notes):
            self._attach(raw, preserved)
        return raw

    def _report_ragged(self, entry: Quality) -> None:
        for metric in entry.metrics:
            value = metric.value
            rows = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
            if (
                isinstance(next(iter(rows), None), list)
                and len({len(r) for r in rows if isinstance(r, list)}) > 1
            ):
                self._notes.add(
                    "missing", f"values of {metric.accession}, whose columns or rows differ in length"
                )

    def _located(self, file: InputFile) -> InputFile:
        if not file.location or (uri := as_uri(file.location)) == file.location:
            return file
        self._notes.add("mended", "an input file's path was written as a URI")
        return file.model_copy(update={"location": uri})

    def _attach(self, raw: Object, preserved: Parameter) -> None:
        raw["metadata"].setdefault("cvParameters", []).append(encode_term(preserved))
        self._written_prefixes.add(PRESERVED.partition(":")[0])

    def _serialise(self, raw: Object, is_first: bool) -> bytes:
        return _utf8(("" if is_first else ",\n") + "      " + _layout(raw, "      "))

    def _complete_header(self) -> Document:
        listed = self._header.vocabularies
        if self._header.format == "qcML":
            return self._header
        return self._header.model_copy(
            update={"vocabularies": listed + self._lacking(listed, self._own_prefixes)}
        )

    def _readable_header(self, header: Document, is_preserving: bool) -> Document:
        # Two entries for one prefix would clash; the second is preserved.
        firsts: dict[str | int, Vocabulary] = {}
        for number, each in enumerate(header.vocabularies):
            firsts.setdefault(identify(each.name, each.uri, self._known) or number, each)
        listed = [
            each.model_copy(update={"uri": as_uri(each.uri or "urn:unknown")}) for each in firsts.values()
        ]
        prefixes = self._written_prefixes | ({PRESERVED.partition(":")[0]} if is_preserving else set())
        listed += self._lacking(listed, prefixes if listed else prefixes | {"MS"})
        created = header.creation_date
        if created and not is_date_time(created) and is_preserving:
            self._notes.add("stand-in", f'the time of writing, since "{created}" is no date with a time zone')
        update = {
            "vocabularies": listed,
            "creation_date": created if created and is_date_time(created) else self._now,
        }
        if not is_preserving:
            self._report_unlisted(listed, prefixes)
        return decode_header(encode_header(header.model_copy(update=update), self._version), Notes())

    def _lacking(self, listed: list[Vocabulary], prefixes: Iterable[str]) -> list[Vocabulary]:
        covered = {identify(each.name, each.uri, self._known) for each in listed}
        wanted = {"MS" if prefix in EMBEDDED_IN_PSI_MS - covered else prefix for prefix in prefixes}
        entries = (vocabulary_of(prefix, self._known) for prefix in sorted(wanted - covered))
        return [each for each in entries if each and is_uri(each.uri)]

    def _report_unlisted(self, listed: list[Vocabulary], prefixes: set[str]) -> None:
        covered = {identify(each.name, each.uri, self._known) for each in listed}
        if None not in covered:
            for prefix in sorted(prefixes - covered - EMBEDDED_IN_PSI_MS):
                self._notes.add("missing", f"the vocabulary of the {prefix}: terms; add it to `vocabularies`")

    def _assemble(self, stream: IO[bytes], header: Document) -> None:
        members = encode_header(header, self._version).items()
        lines = ",\n".join(f'    "{key}": {_layout(value, "    ")}' for key, value in members)
        stream.write(_utf8('{\n  "mzQC": {\n' + lines))
        for kind, key in ((Run, "runQualities"), (RunSet, "setQualities")):
            if kind in self._first:
                stream.write(f',\n    "{key}": [\n'.encode())
                self._copy_entries(kind, stream)
                stream.write(b"\n    ]")
        stream.write(b"\n  }\n}\n")


def _prefixes(entry: Quality) -> Iterator[str]:
    terms: list[Parameter] = [*entry.software, *entry.parameters, *entry.metrics]
    for file in entry.input_files:
        terms += [*file.properties, *([file.format] if file.format else [])]
    for term in terms:
        units = term.unit if isinstance(term.unit, list) else [term.unit] if term.unit else []
        columns = term.value if isinstance(term.value, dict) else ()
        for accession in (term.accession, *columns, *(unit.accession for unit in units)):
            if ACCESSION.fullmatch(accession):
                yield accession.partition(":")[0]


def _layout(value: Any, indent: str) -> str:
    """Indented JSON, with each list of plain values on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{_as_json(key)}: {_layout(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict | list):
        return "[\n" + ",\n".join(inner + _layout(item, inner) for item in value) + f"\n{indent}]"
    return _as_json(value)


def _utf8(text: str) -> bytes:
    # A lone surrogate becomes its JSON escape.
    return text.encode("utf-8", "backslashreplace")
