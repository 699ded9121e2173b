"""Repairs a qcML file in its own tree, so that values, comments and stylesheets stay as they are."""

import io
import re
import warnings
from typing import IO

from lxml import etree

import qcml
from qcml._core.quoting import quoted
from qcml._io.source import Source
from qcml._io.text import Text
from qcml._io.xml import SAFE_PARSING, Element, Elements, line_of, local_name, read_root
from qcml._qcml.dialect import ENTRY_NAMES, NAMESPACE, XSLT, dialect_of
from qcml._qcml.fix_references import own_elements, repair_references
from qcml._qcml.repairs import OTHER_ATTRIBUTES, RENAMED, TERM_ATTRIBUTES, TERMS
from qcml._rules.fix_job import FixJob

_UNPARSED_OR_AMPERSAND = re.compile(
    r"(?s)<!\[CDATA\[.*?\]\]>|<!--.*?-->|<\?.*?\?>|<!DOCTYPE[^>\[]*|&(?!(?:amp|lt|gt|quot|apos|#[0-9]+|#x[0-9A-Fa-f]+);)"
)
_ORDER = ("runQuality", "setQuality", "cvList", "embeddedStylesheetList")
_NAMES = (*_ORDER, *TERMS, "cv", "binary", "table", "tableColumnTypes", "tableRowValues")


def fix(job: FixJob, stream: IO[bytes]) -> None:
    content = _with_escaped_ampersands(b"".join(job.text.chunks()).decode(), job)
    content = re.sub(r"^(\s*<\?xml[^>]*?encoding\s*=\s*[\"'])[\w.:-]+", r"\1UTF-8", content)
    text = Text(Source(_named(content, job)))
    for _ in Elements(text, ENTRY_NAMES).top_level():  # raises for broken syntax, with its place
        pass
    start = read_root(text)
    if start.name == "MzQualityML":
        _upgrade(job, content, stream)
        return
    if start.name != "qcML" or dialect_of(start).schema is None:
        return
    if start.namespace != NAMESPACE:
        content = _in_namespace(content, start.namespace)
        job.record(
            "the namespace",
            f"{quoted(start.namespace) if start.namespace else 'none'} became {quoted(NAMESPACE)}",
            start.line,
        )
    root = etree.fromstring(content.encode(), etree.XMLParser(strip_cdata=False, **SAFE_PARSING))
    _adopt_children(root, job)
    _join_lists(root, job)
    for element in own_elements(root):
        if local_name(element) in TERMS:
            _repair_attributes(element, job)
        for proper in OTHER_ATTRIBUTES.get(local_name(element), ()):
            _repair_letter_case(element, proper, job)
        if local_name(element) == "attachment":
            _repair_attachment(element, job)
    repair_references(root, job)
    _place_stylesheets(root, job)
    _repair_order(root, job)
    _repair_version(root, job)
    if job.text.guessed_at or job.encoding_given or job.changes():
        job.record_encoding()
    # The prolog is copied as text, since lxml drops a DOCTYPE that has another name than the root.
    stream.write(content[: _root_tag(content).start()].encode())
    for part in (root, *root.itersiblings()):
        stream.write(etree.tostring(part, encoding="utf-8") + b"\n")


def _named(content: str, job: FixJob) -> io.BytesIO:
    stream = io.BytesIO(content.encode())
    stream.name = job.text.source.name
    return stream


def _with_escaped_ampersands(content: str, job: FixJob) -> str:
    """`R&D;` keeps its characters too, unless a DTD might define it."""
    has_dtd = re.search(r"<!ENTITY|<!DOCTYPE\s+\S+\s+(?:SYSTEM|PUBLIC)", content)

    def escaped(match: re.Match[str]) -> str:
        if match[0] != "&" or (has_dtd and re.compile(r"[\w.-]+;").match(content, match.end())):
            return match[0]
        around = content[max(match.start() - 15, 0) : match.end() + 15]
        job.record("a bare ampersand", f"& became &amp; in {quoted(around.strip())}")
        return "&amp;"

    return _UNPARSED_OR_AMPERSAND.sub(escaped, content)


def _root_tag(content: str) -> re.Match[str]:
    return next(
        each
        for each in re.finditer(r"(?s)<!--.*?-->|<\?.*?\?>|(<(?:[\w.-]+:)?qcML\b[^>]*>)", content)
        if each[1]
    )


def _in_namespace(content: str, old: str) -> str:
    """In the text, so that a stylesheet's own prefix for it follows."""
    if old := old.replace("&", "&amp;"):
        return re.sub(
            rf"""(xmlns(?::[\w.-]+)?\s*=\s*["']){re.escape(old)}(?=["'])""", rf"\g<1>{NAMESPACE}", content
        )
    start = _root_tag(content)
    tag = re.sub(r"""\sxmlns\s*=\s*(""|'')""", "", start[0]).replace("<qcML", f'<qcML xmlns="{NAMESPACE}"', 1)
    return content[: start.start()] + tag + content[start.end() :]


def _upgrade(job: FixJob, content: str, stream: IO[bytes]) -> None:
    """Before 0.0.7 the elements had other names, so the file goes through the model."""
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", qcml.WriteWarning)
        qcml.write(qcml.read(_named(content, job)), stream, format="qcML")
    job.record("the version", "qcML 0.0.6 was written anew as 0.0.8")
    for note in notes:
        job.record("on the way", str(note.message))


def _adopt_children(parent: Element, job: FixJob) -> None:
    """Parts of qcML whose namespace differs from their parent's, as when only the root has a prefix."""
    for child in parent.iterchildren("*"):
        if (name := local_name(child)) in _NAMES:
            if child.tag != (tag := f"{{{NAMESPACE}}}{name}"):
                child.tag = tag
                job.record("the namespace", f"<{name}> was put into that of qcML", line_of(child))
            if name != _ORDER[3]:
                _adopt_children(child, job)


def _join_lists(root: Element, job: FixJob) -> None:
    for name in _ORDER[2:]:
        lists = root.findall(f"{{{NAMESPACE}}}{name}")
        for further in lists[1:]:
            job.record("a repeated list", f"<{name}> was joined to the first one", line_of(further))
            lists[0].extend(list(further))
            root.remove(further)


def _repair_letter_case(element: Element, proper: str, job: FixJob) -> None:
    for name, value in [(str(name), str(value)) for name, value in element.items()]:
        if name != proper and name.lower() == proper.lower() and element.get(proper, value) == value:
            del element.attrib[name]
            element.set(proper, value)
            job.record("an attribute's name", f"{name} became {proper}", line_of(element))


def _repair_attributes(element: Element, job: FixJob) -> None:
    allowed = TERM_ATTRIBUTES[local_name(element)]
    for name, value in [(str(name), str(value)) for name, value in element.items()]:
        if name in allowed or name.startswith("{http://www.w3.org/2001/XMLSchema-instance}"):
            continue
        del element.attrib[name]
        if (proper := RENAMED.get(name.lower(), "")) in allowed and element.get(proper, value) == value:
            element.set(proper, value)
            job.record("an attribute's name", f"{name} became {proper}", line_of(element))
        else:
            element.set(
                "description", "; ".join(filter(None, (element.get("description"), f"{name}={value}")))
            )
            job.record("an attribute that qcML lacks", f"{name} moved into the description", line_of(element))


def _repair_attachment(attachment: Element, job: FixJob) -> None:
    children = list(attachment.iterchildren("*"))
    if not children and not (attachment.text or "").strip():
        etree.SubElement(attachment, f"{{{NAMESPACE}}}binary")
        job.record("an attachment without content", "it got an empty <binary>", line_of(attachment))
    elif children and {local_name(each) for each in children} <= {"tableColumnTypes", "tableRowValues"}:
        etree.SubElement(attachment, f"{{{NAMESPACE}}}table").extend(children)
        job.record("a table", "its header and rows were put inside <table>", line_of(attachment))


def _place_stylesheets(root: Element, job: FixJob) -> None:
    for stylesheet in list(root.iterchildren(f"{{{XSLT}}}*")):
        holder = root.find(f"{{{NAMESPACE}}}embeddedStylesheetList")
        if holder is None:
            holder = etree.SubElement(root, f"{{{NAMESPACE}}}embeddedStylesheetList")
            holder.text = holder.tail = "\n"
        job.record("a stylesheet", "it was put inside <embeddedStylesheetList>", line_of(stylesheet))
        holder.append(stylesheet)


def _repair_order(root: Element, job: FixJob) -> None:
    parts = [each for each in root.iterchildren(f"{{{NAMESPACE}}}*") if local_name(each) in _ORDER]
    if parts != (ordered := sorted(parts, key=lambda each: _ORDER.index(local_name(each)))):
        root.extend(ordered)
        job.record("the order", "it is now runs, sets, vocabularies, stylesheets")


def _repair_version(root: Element, job: FixJob) -> None:
    """A file without a version is 0.0.7, and stays so only if nothing else in it is repaired."""
    stated = root.get("version")
    is_newer = any(
        local_name(each) in ("metaDataParameter", _ORDER[3]) or each.get("description") is not None
        for each in own_elements(root)
    )
    if (is_newer or job.changes()) if stated is None else not re.fullmatch(r"\d+\.\d+\.\d+", stated):
        root.set("version", "0.0.8")
        job.record(
            "the version",
            f'{quoted(stated) if stated is not None else "none"} became "0.0.8"',
            line_of(root),
        )
