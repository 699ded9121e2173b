"""The qcML reader."""

from collections.abc import Iterator

from qcml._core.errors import ReadError
from qcml._io.text import Text
from qcml._io.xml import Element, Elements, local_name, read_root
from qcml._model.document import Document, Quality, Run, RunSet
from qcml._model.file_backend import FileReader
from qcml._model.preserved import PRESERVED
from qcml._qcml.decode import GENERATED_ID, decode_entry, decode_header
from qcml._qcml.dialect import ENTRY_NAMES, NAMESPACE, ROOT_NAMES, dialect_of

STAND_IN_RUN = GENERATED_ID + "no_run"


class QcmlReader(FileReader[Element]):
    def _parts(self, text: Text) -> Iterator[tuple[type[Quality], Element] | Document]:
        root = read_root(text)
        if root.name.lower() not in ROOT_NAMES:
            raise ReadError(self._source.name, f"this XML is not qcML: its root is <{root.name}>", root.line)
        dialect = dialect_of(root)
        if dialect.schema is None:
            self._notes.add(
                "assumed", f"that the elements of qcML {dialect.version} mean what they do in 0.0.8"
            )
        elif root.namespace != NAMESPACE:
            self._notes.add("assumed", f'that the namespace "{root.namespace}" stands for the official one')
        elements = Elements(text, ENTRY_NAMES)
        for element in elements.top_level():
            yield Run if local_name(element).lower() == "runquality" else RunSet, element
        header = decode_header(elements.root, self._notes)
        header.version = dialect.version
        yield header

    def _decode(self, kind: type[Quality], raw: Element) -> Quality:
        return decode_entry(kind, raw, self._notes)

    def _plain_label(self, raw: Element) -> str | None:
        preserves = any(
            each.get("accession") == PRESERVED for each in raw.iterchildren("{*}metaDataParameter")
        )
        return None if preserves else raw.get("ID")

    def _is_placeholder(self, entry: Quality) -> bool:
        return entry.label == STAND_IN_RUN and not (entry.metrics or entry.attachments or entry.parameters)
