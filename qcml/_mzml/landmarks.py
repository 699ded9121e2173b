"""Finds the byte offsets and the checksum that an index must state, while the parser reads the file."""

import hashlib
import io
import re
from array import array
from typing import Any

from qcml._io.source import Source
from qcml._mzml.dialect import INDEX_PARTS

_MARK = rb"<(?:!--|!\[CDATA\[|\?|%s(spectrum|chromatogram|indexList|fileChecksum)[\s/>]|/%s(mzML)\s*>)"
_ENDS = {b"<!--": b"-->", b"<![CDATA[": b"]]>", b"<?": b"?>"}
_KEPT = 256
"""More than a tag's start, and than the blanks that a writer puts before it."""


class Landmarks:
    """Is fed the unpacked bytes. The nth `<spectrum` outside comments is the parser's nth spectrum."""

    def __init__(self, has_prefixes: bool) -> None:
        self.offsets = {
            name: array("q") for name in ("spectrum", "chromatogram", "indexList", "fileChecksum", "mzML")
        }
        """Of start tags, but for mzML of its end tag."""
        self.blanks = {name: array("H") for name in self.offsets}
        """How many blanks stand just before each."""
        self.checksum: str | None = None
        """The SHA-1 of all up to the end of `<fileChecksum>`."""
        prefix = rb"(?:[^\s<>/:]{1,100}:)?" if has_prefixes else b""
        self._mark = re.compile(_MARK % (prefix, prefix))
        self._digest = hashlib.sha1(usedforsecurity=False)
        self._tail, self._size, self._searched = b"", 0, 0
        self._awaited: bytes | None = None
        self._is_in_checksum_tag = False

    def feed(self, chunk: bytes) -> None:
        data, base = self._tail + chunk, self._size - len(self._tail)
        position = max(self._searched - base, 0)
        while True:
            if self._awaited:
                if (end := data.find(self._awaited, position)) < 0:
                    break
                position, self._awaited = end + len(self._awaited), None
                if self._is_in_checksum_tag and self.checksum is None:
                    self._digest.update(data[len(self._tail) : position])
                    self.checksum = self._digest.hexdigest()
            elif mark := self._mark.search(data, position):
                position = mark.end()
                if not mark.lastindex:
                    self._awaited = _ENDS[mark[0]]
                    continue
                name, before = (
                    mark[mark.lastindex].decode(),
                    data[max(mark.start() - _KEPT // 2, 0) : mark.start()],
                )
                if name in INDEX_PARTS and not self.offsets["mzML"]:  # astray, which the schema check reports
                    continue
                self.offsets[name].append(base + mark.start())
                self.blanks[name].append(len(before) - len(before.rstrip()))
                if name == "fileChecksum":
                    position, self._awaited, self._is_in_checksum_tag = position - 1, b">", True
            else:
                break
        self._digest.update(chunk)
        self._tail, self._size, self._searched = data[-_KEPT:], self._size + len(chunk), base + position


class Watched(Source):
    """A source whose bytes also go to the landmarks, each once, however often its start is read."""

    def __init__(self, source: Source, landmarks: Landmarks) -> None:
        self.name, self.was_text = source.name, source.was_text
        self._source, self._landmarks, self._fed = source, landmarks, 0

    def head(self, size: int) -> bytes:
        return self._source.head(size)

    def open(self) -> io.BufferedReader:
        return io.BufferedReader(_Tap(self._source.open(), self), 1 << 16)

    def saw(self, position: int, data: bytes) -> None:
        if position <= self._fed < position + len(data):
            self._landmarks.feed(data[self._fed - position :])
            self._fed = position + len(data)


class _Tap(io.RawIOBase):
    def __init__(self, stream: io.BufferedReader, watched: Watched) -> None:
        self._stream, self._watched, self._position = stream, watched, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = self._stream.readinto(buffer)
        self._watched.saw(self._position, bytes(buffer[:size]))
        self._position += size
        return size

    def close(self) -> None:
        self._stream.close()
        super().close()
