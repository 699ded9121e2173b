"""The qcML 0.0.8 writer."""

from typing import IO

from lxml import etree

from qcml._core.errors import WriteError
from qcml._core.notes import Notes
from qcml._io.atomic import Destination
from qcml._io.xml import SAFE_PARSING, Element
from qcml._model.document import Document, Quality, Run, RunSet
from qcml._model.file_backend import FileWriter
from qcml._model.preserved import preserve
from qcml._model.terms import Parameter
from qcml._qcml.decode import decode_entry, decode_header
from qcml._qcml.dialect import NAMESPACE, XSLT
from qcml._qcml.encode import Encoder, xml_text
from qcml._qcml.identifiers import Identifiers
from qcml._qcml.reader import STAND_IN_RUN

# Browsers find an embedded stylesheet only if its id attribute is declared to be an ID.
_DOCTYPE = "<!DOCTYPE qcML [<!ATTLIST xsl:stylesheet id ID #IMPLIED>]>\n"


class QcmlWriter(FileWriter[Element]):
    def __init__(self, destination: Destination, header: Document) -> None:
        super().__init__(destination, header)
        self._identifiers = Identifiers(header, self._notes)
        self._encoder = Encoder(self._identifiers)
        self._preserves = False

    def close(self) -> None:
        if self._open and list(self._first) == [RunSet]:
            self._notes.add("stand-in", "an empty run, since qcML needs at least one")
            self._first[Run] = etree.Element("runQuality", ID=STAND_IN_RUN)
        super().close()

    def _encode(self, entry: Quality) -> Element:
        entry_id = self._identifiers.claim(entry.label)
        entry = self._identifiers.settle(entry)
        element = self._encoder.entry(entry, entry_id)
        if preserved := preserve(decode_entry(type(entry), element, Notes()), entry, self._notes):
            self._attach(element, preserved)
        return element

    def _attach(self, raw: Element, preserved: Parameter) -> None:
        leading = next((n for n, child in enumerate(raw) if child.tag != "metaDataParameter"), len(raw))
        raw.insert(leading, self._encoder.parameter(preserved))
        self._preserves = True

    def _serialise(self, raw: Element, is_first: bool) -> bytes:
        etree.indent(raw, level=1)
        return b"  " + etree.tostring(raw, encoding="utf-8") + b"\n"

    def _complete_header(self) -> Document:
        if not self._identifiers.vocabularies:
            self._identifiers.vocabulary_for(Parameter.of("MS:0000000"))
        if self._header.format == "mzQC":
            return self._header
        written = self._identifiers.vocabularies
        listed = len(self._header.vocabularies)
        added = [each for each in written[listed:] if not (self._preserves and each.id == "QCTK")]
        return self._header.model_copy(update={"vocabularies": written[:listed] + added})

    def _readable_header(self, header: Document, is_preserving: bool) -> Document:
        if is_preserving:
            self._identifiers.vocabulary_for(Parameter(accession="QCTK:", name=""))
        written = header.model_copy(update={"vocabularies": self._identifiers.vocabularies})
        try:
            root = etree.fromstring(_opening(written) + _closing(written), etree.XMLParser(**SAFE_PARSING))
        except etree.XMLSyntaxError as error:
            raise WriteError(f"a stylesheet of the document is not well-formed XML: {error.msg}") from None
        if not all(
            each.tag.startswith(f"{{{XSLT}}}") for each in root.iterfind("{*}embeddedStylesheetList/*")
        ):
            raise WriteError("a stylesheet of the document is not XSLT")
        return decode_header(root, Notes())

    def _assemble(self, stream: IO[bytes], header: Document) -> None:
        stream.write(_opening(header))
        for kind in (Run, RunSet):
            if kind in self._first:
                self._copy_entries(kind, stream)
        stream.write(_closing(header))


def _opening(header: Document) -> bytes:
    links = "".join(
        f"<?xml-stylesheet {xml_text(link).replace('?>', '')}?>\n" for link in header.stylesheet_links
    )
    doctype = _DOCTYPE if links and header.stylesheets else ""
    root = f'<qcML xmlns="{NAMESPACE}" version="0.0.8">'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{links}{doctype}{root}\n'.encode()


def _closing(header: Document) -> bytes:
    cv_list = etree.Element("cvList")
    for each in header.vocabularies:
        attributes = {"ID": each.id, "fullName": each.name, "version": each.version, "uri": each.uri}
        etree.SubElement(
            cv_list, "cv", {key: xml_text(text) for key, text in attributes.items() if text is not None}
        )
    etree.indent(cv_list, level=1)
    text = f"  {etree.tostring(cv_list, encoding='unicode')}\n"
    if header.stylesheets:
        text += (
            "  <embeddedStylesheetList>\n" + "\n".join(header.stylesheets) + "\n  </embeddedStylesheetList>\n"
        )
    return f"{text}</qcML>\n".encode()
