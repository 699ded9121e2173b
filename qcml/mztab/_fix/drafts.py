"""Gives the keys and columns of a draft their released names. No cell of a row is touched."""

import re
from collections.abc import Callable

from qcml._core.quoting import quoted
from qcml.mztab._layout import ROW_PREFIXES, layout_for
from qcml.mztab._repairs.columns import own_column
from qcml.mztab._repairs.keys import respelled
from qcml.mztab._scan import Line, layout_of

_KEY_OR_HEADER = re.compile(f"(?m)^(?:MTD|{'|'.join(ROW_PREFIXES)})\t.*".encode())
_KEYS = {
    r"^ms_file\[": "ms_run[",
    r"^sub(\[[0-9]+\]-description)": r"study_variable\1",
    r"^(uri|publication|custom)$": r"\1[1]",
}


class Release:
    def __init__(self, metadata: list[Line], header: Line | None) -> None:
        keys = [line.cells[0] for line in metadata if line.cells]
        # Before 1.0, each key began with the name of its experiment.
        self._units = {key.partition("-")[0] for key in keys if not key.startswith(("mzTab", "colunit"))}
        version = layout_of(metadata)[1]
        self._is_early = version is None or version.cells[1] not in ("1.0.99", "1.1.0", "1.1")
        self.layout = layout_for(None, bool(header and header.cells[:1] == ["SML_ID"]))
        self.is_possible = len(self._units) == 1 if self._is_early else self.layout.is_m
        """Not for a file of several experiments, nor for the draft 1.1, whose tables no release has."""

    def block(self, block: bytes, record: Callable[[str, str], None]) -> bytes:
        return _KEY_OR_HEADER.sub(lambda match: self.line(match[0].decode(), record).encode(), block)

    def line(self, text: str, record: Callable[[str, str], None]) -> str:
        prefix, *cells = text.rstrip().split("\t")
        if prefix == "MTD" and cells:
            new = [self.key(cells[0]), *cells[1:]]
            if new[0] == "mzTab-version":
                new[1:] = [self.layout.version]
        elif prefix in ROW_PREFIXES:
            new = [self.column(ROW_PREFIXES[prefix], name.strip()) for name in cells]
        else:
            return text
        for old, name in zip(cells, new, strict=False):
            if old != name:
                record("a draft", f"{quoted(old)} became {name}")
        return "\t".join([prefix, *new]) + text[len(text.rstrip()) :]

    def key(self, key: str) -> str:
        if self._is_early:
            key = key.removeprefix(f"{min(self._units)}-")
            for old, new in _KEYS.items():
                key = re.sub(old, new, key)
        return key

    def column(self, section: str, name: str) -> str:
        """A column whose meaning or unit changed, such as a score, is kept as the producer's own."""
        name = re.sub(r"(?<=_)sub(?=\[[0-9]+\]$)", "study_variable", name) if self._is_early else name
        if self.layout.column(section, name):
            return name
        return respelled(name, self.layout.sections.get(section, {}).values()) or own_column(name) or name
