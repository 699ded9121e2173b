"""QC sources as one reader, with the user's facts filled in and terms fit for the destination."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime

from qcml import Document, InputFile, Quality, Reader, Software
from qcml._core import time_zone
from qcml._model import CompactEntry, CompactSource, DocumentReader, UniqueNames, merge_header
from qcml_converters._conversion.context import Context
from qcml_converters._qc.legacy_terms import to_current_terms, to_original_terms


class Adapted(Reader):
    """`target` is the name of the format to be written, if any."""

    def __init__(self, sources: Sequence[Reader | Document], context: Context, target: str | None) -> None:
        super().__init__()
        self._readers = [DocumentReader(each) if isinstance(each, Document) else each for each in sources]
        self._context, self._options, self._target = context, context.options, target
        self._zone = time_zone(self._options.timezone) if self._options.timezone else None
        self._header: Document | None = None
        self._has_reported = False

    def header(self) -> Document:
        if self._header is None:
            self._header, *others = [reader.header() for reader in self._readers]
            for other in others:
                merge_header(self._header, other, self._context._notes)
                self._header.format = self._header.format if other.format == self._header.format else None
            self._header.creation_date = self._zoned(self._header.creation_date)
        return self._header.with_entries([])

    def __iter__(self) -> Iterator[Quality]:
        return (entry for entry, _ in self.entries(compact=False))

    def entries(self, compact: bool) -> Iterator[CompactEntry]:
        """`compact` is for a target whose terms stay as they are, since only the entry's own are adapted."""
        # A writer may make several passes, and the report counts one.
        context = Context(self._options) if self._has_reported else self._context
        self._has_reported = True
        labels = UniqueNames()
        for reader in self._readers:
            entries = (
                reader._compact()
                if compact and isinstance(reader, CompactSource)
                else ((entry, entry.metrics) for entry in reader)
            )
            for entry, metrics in entries:
                if self._target != "qcDB" and (label := labels.claim(entry.label)) != entry.label:
                    context.note("mended", f'the repeated label "{entry.label}" got a number')
                    entry.label = label
                self._adapt(entry, context)
                yield entry, metrics
            for note in reader.notes:
                context.note(note.kind, note.message, note.count)

    def get(self, label: str) -> Quality | None:
        return next((entry for entry in self if entry.label == label), None)

    def close(self) -> None:
        for reader in self._readers:
            reader.close()

    def _adapt(self, entry: Quality, context: Context) -> None:
        options = self._options
        for key, value in options.annotations.items():
            entry.annotate(key, value)
        if options.location and not entry.input_files:
            location = options.location.replace("{label}", entry.label)
            entry.input_files.append(InputFile.of(location, options.input_format))
        if options.software and not entry.software:
            entry.software.append(Software.named(options.software, options.software_version or ""))
            entry.software[0].version = options.software_version
        for software in entry.software if options.software_version else ():
            if not options.software or options.software.casefold() in (
                software.name.casefold(),
                str(software.value).casefold(),
            ):
                software.version = software.version or options.software_version
        for term in entry._facts() if self._zone else ():
            if term.accession == "MS:1000747" and isinstance(term.value, str):
                term.value = self._zoned(term.value)
        if self._target == "mzQC" and not options.keep_terms:
            to_current_terms(entry, context)
        elif self._target in ("qcML", "qcDB-reference"):
            to_original_terms(entry, context)

    def _zoned(self, text: str | None) -> str | None:
        if self._zone is None or text is None or not re.search(r"\d:\d", text):
            return text
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            return text
        return text if moment.tzinfo else moment.replace(tzinfo=self._zone).isoformat()
