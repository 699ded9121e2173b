"""A whole mzTab file."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from qcml._core.display import html_table
from qcml._core.errors import UsageError
from qcml._core.notes import Note
from qcml.mztab._layout import layout_for, released_version
from qcml.mztab._metadata import Metadata
from qcml.mztab._section import Section, build_section


class Comment(NamedTuple):
    text: str
    section: str = "MTD"
    before: str | int | None = 0
    """The metadata key or the row that it precedes; -1 for a table's header, None for the end."""


class MzTab:
    """Metadata and tables. `document["PSM"]` gives a `Section`, and takes a data frame, columns or rows.

    Args:
        version: `1.0.0`, `2.0.0-M` or `2.1.0-M`.
        metadata: Values by key, as `Metadata` takes them.

    Raises:
        qcml.UsageError: If the version or a key is unknown.
    """

    def __init__(self, version: str = "1.0.0", metadata: Mapping[str, Any] | None = None) -> None:
        if released_version(version) is None:
            raise UsageError(f'mzTab has no version "{version}"; choose 1.0.0, 2.0.0-M or 2.1.0-M')
        self._layout = layout_for(version)
        self.metadata = Metadata(self._layout, {"mzTab-version": version, **(metadata or {})})
        self.notes: list[Note] = []
        """What the reader had to assume."""
        self._sections: dict[str, Section] = {}
        self._comments: list[Comment] = []

    @property
    def format(self) -> str:
        """`mzTab` or `mzTab-M`."""
        return self._layout.name

    @property
    def version(self) -> str | None:
        """The value of `mzTab-version`; None if the file lacks it."""
        version: str | None = self.metadata.get("mzTab-version")
        return version

    @property
    def sections(self) -> list[Section]:
        """The tables that the document has."""
        return list(self._sections.values())

    @property
    def comments(self) -> list[str]:
        """The COM lines. They are written back where they stood."""
        return [comment.text for comment in self._comments]

    def add_comment(self, text: str) -> None:
        """Add a comment at the top of the file.

        Args:
            text: The comment. Each of its lines becomes a COM line.
        """
        self._comments += [Comment(line) for line in text.splitlines() or [""]]

    def __getitem__(self, name: str) -> Section:
        if name not in self._sections:
            raise KeyError(f"the file has no {name} section")
        return self._sections[name]

    def __setitem__(self, name: str, data: Any) -> None:
        self._sections[name] = build_section(name, data, self._layout)

    def __delitem__(self, name: str) -> None:
        del self._sections[name]

    def __contains__(self, name: str) -> bool:
        return name in self._sections

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, MzTab):
            return NotImplemented
        return (self.metadata, self._sections, sorted(self.comments)) == (
            other.metadata,
            other._sections,
            sorted(other.comments),
        )

    def __repr__(self) -> str:
        counts = "".join(f", {len(section):,} {section.name}" for section in self.sections)
        return f"<{self.format} {self.version}{counts}>"

    def _repr_html_(self) -> str:
        head = html_table(repr(self)[1:-1], ("key", "value"), self.metadata.items(), len(self.metadata))
        return head + "".join(section._repr_html_() for section in self.sections)
