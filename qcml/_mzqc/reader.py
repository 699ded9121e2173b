"""The mzQC reader."""

from collections.abc import Iterator
from typing import Any

from qcml._core.errors import ReadError
from qcml._io.json_stream import Piece
from qcml._io.text import Text
from qcml._model.compact import CompactEntry, CompactMetric, CompactSource, expanded
from qcml._model.document import Document, Quality, Run, RunSet
from qcml._model.file_backend import FileReader
from qcml._model.preserved import PRESERVED
from qcml._mzqc.decode import Templates, decode_compact, decode_header
from qcml._mzqc.walk import ENTRY_KEYS, WRAPPERS, members


class MzqcReader(FileReader[Piece], CompactSource):
    _templates: Templates | None = None
    """Set during a compact pass."""
    _metrics: list[CompactMetric] | None = None
    """All the metrics of the entry just decoded, if it does not hold them itself."""

    def _compact(self) -> Iterator[CompactEntry]:
        self._templates = Templates()
        try:
            for entry in self:
                yield entry, self._metrics or entry.metrics
        finally:
            self._templates = self._metrics = None

    def _parts(self, text: Text) -> Iterator[tuple[type[Quality], Piece] | Document]:
        header: dict[str, Any] = {}
        is_wrapped = has_entries = False
        for member in members(text):
            kind, value = ENTRY_KEYS.get(member.key.casefold()), member.piece.value
            if member.piece.has_repeated_keys:
                self._notes.add("assumed", "the last value of a key that stands twice in one object")
            if kind and isinstance(value, dict):
                has_entries = True
                yield Run if kind == "run" else RunSet, member.piece
            elif kind and value:
                self._notes.add("dropped", f"line {member.piece.line}: a {kind} that is no object")
            elif value == {} and member.key.casefold() in map(str.casefold, WRAPPERS):
                is_wrapped = True
            elif not kind:
                header[member.key] = value
        if not (is_wrapped or has_entries):
            raise ReadError(self._source.name, 'this JSON is not mzQC: it has no "mzQC" key', 1)
        if not is_wrapped:
            self._notes.add("assumed", 'that the root object is the content of the missing "mzQC" key')
        document = decode_header(header, self._notes)
        if (document.version or "").startswith("0."):
            self._notes.add(
                "assumed", f"that the keys of draft {document.version} mean what they do in mzQC 1.0"
            )
        yield document

    def _decode(self, kind: type[Quality], raw: Piece) -> Quality:
        try:
            entry, metrics = decode_compact(kind, raw.value, self._notes, self._templates)
        except RecursionError:
            raise ReadError(self._source.name, "the values are nested too deeply", raw.line) from None
        if self._templates:
            self._metrics = metrics
            if any(each.accession == PRESERVED for each in entry.parameters):
                # Preserved content is checked against the whole entry, and may change its metrics.
                entry.metrics, self._metrics = list(map(expanded, metrics)), None
        return entry

    def _plain_label(self, raw: Piece) -> str | None:
        metadata = raw.value.get("metadata")
        label = metadata.get("label") if isinstance(metadata, dict) else None
        return label if isinstance(label, str) and PRESERVED not in raw.text else None
