"""From the bytes of any supported ontology file to an index."""

import codecs
import gzip
import io
import re
import zlib
from collections import Counter
from xml.etree import ElementTree
from xml.parsers import expat

from qcml_cv._catalogue import KNOWN
from qcml_cv._model import Term, VocabularyError, prefix_of
from qcml_cv._obo import read_obo
from qcml_cv._stanza import Content
from qcml_cv._tables import QC_TABLE_HEADING, read_qc_table, read_unimod

MAX_UNPACKED_BYTES = 512 * 2**20
GZIP_MAGIC = b"\x1f\x8b"
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")


def compile_source(source: bytes, file: str) -> tuple[str, str, str, list[Term]]:
    """The ontology's prefix, title, version and terms."""
    content = _read(decode(source, file), file)
    terms = [
        stanza.term() for stanza in content.stanzas if re.fullmatch(r"[^\s:]+:(?!//)\S+", stanza.accession)
    ]
    if not terms:
        raise VocabularyError(file, "holds no term with an id like PREFIX:0000001; expected OBO or OWL")
    header = content.header
    terms.sort(key=lambda term: (prefix_of(term.accession), len(term.accession), term.accession))
    return _own_prefix(header, terms), header.get("title", ""), _version(header), terms


def decode(source: bytes, file: str) -> str:
    data = _unzip(source, file) if source.startswith(GZIP_MAGIC) else source
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    else:
        # Byte by byte, because files that many people edit end up mixing UTF-8 and Windows-1252.
        text = _NOT_UTF8.sub(_as_windows_text, data.decode("utf-8-sig", "surrogateescape"))
    if text.count("\0") > len(text) // 100:  # a few stray ones occur in published files
        raise VocabularyError(
            file, "not text in a known encoding; save it as UTF-8 OBO or OWL (gzip is fine)"
        )
    return text.replace("\0", "").replace("\r\n", "\n").replace("\r", "\n")


def _as_windows_text(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _unzip(source: bytes, file: str) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(source)) as stream:
            data = stream.read(MAX_UNPACKED_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise VocabularyError(file, f"the gzip data is damaged or cut short ({error})") from error
    if len(data) > MAX_UNPACKED_BYTES:
        raise VocabularyError(file, f"unpacks to more than {MAX_UNPACKED_BYTES:,} bytes")
    return data


def _read(text: str, file: str) -> Content:
    if text.startswith(QC_TABLE_HEADING):
        return read_qc_table(text)
    if text.lstrip().startswith("<"):
        return _read_xml(text.lstrip(), file)

    # unimod.obo repeats this xref for each site of a group, and pronto keeps only one of them.
    if "spec_1_site" in text:
        return read_obo(text, file)

    from qcml_cv._pronto import read_strict_obo

    return read_strict_obo(text) or read_obo(text, file)


def _read_xml(text: str, file: str) -> Content:
    if re.match(r"(?i)<(!doctype\s+)?html", text):
        raise VocabularyError(file, "this is a web page, not an ontology; use the address of the raw file")
    _check_xml(text, file)
    root = ElementTree.fromstring(text)
    kind = root.tag.rpartition("}")[2]
    if kind == "unimod" and (content := read_unimod(root)).stanzas:
        return content
    if kind != "RDF":
        raise VocabularyError(file, f"<{kind}> is not OWL in RDF/XML or Unimod's tables; use the OBO edition")

    from qcml_cv._pronto import read_owl

    return read_owl(root, file)


def _check_xml(text: str, file: str) -> None:
    parser = expat.ParserCreate(namespace_separator=" ")

    def refuse_entity(name: str, *_: object) -> None:
        cause = f"declares the XML entity {name!r}, and entities are never expanded; save it without them"
        raise VocabularyError(file, cause, f"line {parser.CurrentLineNumber}")

    def refuse_reference(name: str, _: object) -> None:
        raise VocabularyError(
            file, f"uses the unknown XML entity {name!r}", f"line {parser.CurrentLineNumber}"
        )

    parser.EntityDeclHandler = refuse_entity
    parser.SkippedEntityHandler = refuse_reference
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = f"malformed XML ({expat.ErrorString(error.code)})"
        raise VocabularyError(file, cause, f"line {error.lineno}") from error


def _own_prefix(header: dict[str, str], terms: list[Term]) -> str:
    """The prefix that the file is about, as opposed to those it borrows terms from."""
    counts = Counter(prefix_of(term.accession) for term in terms)
    ranked = [prefix for prefix, _ in counts.most_common()]
    declared = {header.get(tag, "").casefold() for tag in ("ontology", "default-namespace")}
    for prefix in ranked:
        if prefix.casefold() in declared:
            return prefix
    # A lab's few terms can be outnumbered by the units they use, though not twenty to one.
    own = [prefix for prefix in ranked if prefix not in KNOWN and counts[prefix] * 20 >= counts[ranked[0]]]
    return (own or ranked)[0]


def _version(header: dict[str, str]) -> str:
    if version := header.get("data-version") or header.get("version"):
        in_path = re.search(r"(?:^|/)v?(\d[\d.-]*\d)(?:/|$)", version)  # releases/2025-05-14/pato.obo
        return in_path[1] if in_path else version
    if day := re.match(r"(\d\d):(\d\d):(\d{4})", header.get("date", "")):
        return f"{day[3]}-{day[2]}-{day[1]}"
    day = re.match(r"(\d{4}):(\d\d):(\d\d)", header.get("date", ""))  # older unimod.obo
    return "-".join(day.groups()) if day else ""
