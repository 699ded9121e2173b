"""The reader of the original qcDB layouts."""

import json
from collections.abc import Iterator
from pathlib import PureWindowsPath

import sqlalchemy as sa

from qcml._core.errors import ReadError
from qcml._core.notes import Notes
from qcml._model.backend import Reader
from qcml._model.document import Document, Quality
from qcml._model.merge import merge_header
from qcml._model.preserved import PRESERVED, restore, take_preserved
from qcml._model.terms import Parameter
from qcml.db._legacy.decode import Decoder, decode_vocabularies, text_of
from qcml.db._legacy.layout import Row
from qcml.db._legacy.queries import Queries, Spans

_MOST_LISTED = 10


class LegacyReader(Reader):
    """Reads the reference layout or jqcML's variant. It owns the engine, and `close` disposes of it.

    `document` selects one imported file, by name or key. Without it all are read as one document.
    """

    def __init__(self, engine: sa.Engine, name: str, document: str | int | None = None) -> None:
        super().__init__()
        self._engine = engine
        self._name = name
        self._header: Document | None = None
        try:
            self._queries = Queries(engine, name)
            self._selection = {} if document is None else {"qc_id_fk": self._find(document)}
        except BaseException:
            self.close()
            raise

    def header(self) -> Document:
        if self._header is None:
            self._header = self._read_header()
        return self._header.model_copy(deep=True)

    def __iter__(self) -> Iterator[Quality]:
        rows = self._queries.rows("quality_assessment", **self._selection)
        return self._pass(rows, self._queries.spans() if len(rows) > 1 else None)

    def get(self, label: str) -> Quality | None:
        # A label that was no legal or unique ID is found in the preserved content.
        relabelled = {row["qa_id_fk"] for row in self._queries.preserving(f'"label":{json.dumps(label)}')}
        rows = self._queries.rows("quality_assessment", **self._selection)
        candidates = [row for row in rows if text_of(row["id"]) == label or row["qa_id_pk"] in relabelled]
        return next((entry for entry in self._pass(candidates, None) if entry.label == label), None)

    def close(self) -> None:
        self._engine.dispose()

    def _pass(self, rows: list[Row], spans: Spans | None) -> Iterator[Quality]:
        self._notes = Notes()
        self._header = self._read_header()
        cv_ids = {row["cv_id_pk"]: row["id"] for row in self._queries.rows("cv")}
        for row in rows:
            owned = self._queries.entry_rows(row["qa_id_pk"], spans)
            entry = Decoder(owned, cv_ids, self._queries.is_reference, self._notes).entry(row)
            preserved = take_preserved(entry).get("entry")
            yield restore(entry, preserved, self._notes) if preserved else entry

    def _read_header(self) -> Document:
        headers = list(self._headers())
        merged = headers[0] if headers else Document()
        for header in headers[1:]:
            # Terms name their vocabulary by its ID, so two IDs for one vocabulary both have to stay.
            merged.vocabularies += [each for each in header.vocabularies if each not in merged.vocabularies]
            merge_header(merged, header.model_copy(update={"vocabularies": []}), self._notes)
        merged.format, merged.version = "qcDB", "reference" if self._queries.is_reference else "jqcML"
        return merged

    def _headers(self) -> Iterator[Document]:
        """The header of each selected file."""
        vocabularies = {row["cv_id_pk"]: row for row in self._queries.rows("cv")}
        preserved = {row["qc_id_fk"]: row["value"] for row in self._queries.preserving('{"of":"document"')}
        listed: dict[int, set[int]] = {key: set() for key in preserved if not self._selection}
        for link in self._queries.rows("cv_list", **self._selection):
            listed.setdefault(link["qc_id_fk"], set()).add(link["cv_id_fk"])
        for key, cv_keys in sorted(listed.items()):
            rows = (vocabularies[each] for each in sorted(cv_keys & vocabularies.keys()))
            header = decode_vocabularies(rows, self._notes)
            if key in preserved:
                parameter = Parameter(accession=PRESERVED, name="", value=text_of(preserved[key]))
                header = restore(header, parameter, self._notes)
            yield header

    def _find(self, document: str | int) -> int:
        files: dict[int, str] = {
            row["qc_id_pk"]: text_of(row["qcml_file"]) for row in self._queries.rows("qcml")
        }
        found = (
            [key for key, file in files.items() if file == document]
            or [key for key in files if str(key) == str(document)]
            or [key for key, file in files.items() if PureWindowsPath(file).name == document]
        )
        if len(found) == 1:
            return found[0]
        choices = [f'{key} "{files[key]}"' for key in found or files]
        shown = ", ".join(choices[:_MOST_LISTED] + ["..."] * (len(choices) > _MOST_LISTED)) or "none"
        if found:
            raise ReadError(self._name, f'several documents are named "{document}"; give a key: {shown}')
        raise ReadError(self._name, f'there is no document "{document}"; it has {shown}')
