"""Gives a document that was read from a draft the keys and columns of a release, so that no draft is written."""

from copy import copy

from qcml._core.notes import Notes
from qcml._core.quoting import quoted
from qcml.mztab._document import MzTab
from qcml.mztab._drafts import draft_of
from qcml.mztab._metadata import Metadata
from qcml.mztab._scan import Line, unique_names
from qcml.mztab._section import Section


def released(document: MzTab, notes: Notes) -> MzTab:
    """The same document if it is no draft, or one that no release can hold. Otherwise a copy with new names."""
    lines = [Line(0, "MTD", [key, text]) for key, text in document.metadata.lines()]
    if not draft_of(lines):
        return document
    from qcml.mztab._fix.drafts import Release  # slow to import

    header = next((Line(0, "", section.text.columns) for section in document.sections), None)
    release = Release(lines, header)
    if not release.is_possible:
        return document

    def noted(old: str, new: str) -> str:
        if old != new:
            notes.add("mapped", f"the draft's {quoted(old)} to {new}")
        return new

    result, layout = copy(document), release.layout
    result._layout, result.metadata, result._sections = layout, Metadata(layout), {}
    keys = {key: noted(key, release.key(key)) for key in document.metadata}
    for key, text in document.metadata.lines():
        is_version = keys[key] == "mzTab-version"
        result.metadata._append(keys[key], noted(text, layout.version) if is_version else text)
    for section in document.sections:
        table = section.text.clone()
        table.columns = unique_names(
            [noted(name, release.column(section.name, name)) for name in table.columns]
        )
        result._sections[section.name] = Section(section.name, table, layout, section.lines)
    result._comments = [
        each._replace(before=keys.get(each.before, each.before)) if isinstance(each.before, str) else each
        for each in document._comments
    ]
    return result
