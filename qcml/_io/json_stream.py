"""Walks a large JSON text one value at a time, and finds the line of any part of a value."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from qcml._core import limits
from qcml._core.errors import Malformed
from qcml._io.text import Text

Path = Sequence[str | int]
_SPACE = re.compile(r"[ \t\n]*")
_SEPARATORS = re.compile(r"[ \t\n,:]*")
_AS_SQUARE = bytes.maketrans(b"{}", b"[]")
_NO_MARKS = bytes(set(range(256)) - set(b'[]{}":'))
_PLAIN = json.JSONDecoder()
# An error this close to the end of the buffer may only be a word or number that goes on in the next chunk.
_LONGEST_TOKEN = 16


class RepeatedKeys(dict[str, Any]):
    """An object in which some keys stood more than once. The last value of each is kept."""

    repeated: list[str]


@dataclass
class Piece:
    """One decoded value with its text."""

    value: Any
    text: str
    line: int
    has_repeated_keys: bool = False
    _members: dict[int, dict[str | int, tuple[int, int]]] = field(default_factory=dict)

    def line_at(self, path: Path) -> int:
        """The line of the key or item at `path`, or of the nearest part of the path that exists."""
        shown = position = 0
        for step in path:
            members = self._members_at(position)
            if step not in members:
                break
            shown, position = members[step]
        return self.line + self.text.count("\n", 0, shown)

    def _members_at(self, start: int) -> dict[str | int, tuple[int, int]]:
        """Where each key or item of the container at `start` begins, and where its value does."""
        if start not in self._members:
            members = self._members[start] = {}
            text, position = self.text, start + 1
            while text[start] in "{[" and text[position := _skip(_SEPARATORS, text, position)] not in "}]":
                shown, key = position, len(members)
                if text[start] == "{":
                    key, position = _PLAIN.raw_decode(text, position)
                    position = _skip(_SEPARATORS, text, position)
                members[key] = (shown, position)
                position = _PLAIN.raw_decode(text, position)[1]
        return self._members[start]


class Cursor:
    """A position in a JSON text. Containers are entered member by member, or taken whole."""

    def __init__(self, text: Text) -> None:
        self._text, self._name = text, text.source.name
        self._chunks = text.chunks()
        self._buffer = ""
        self._position = 0
        self._dropped_columns = 0
        self._key_count = 0
        self._decoder = json.JSONDecoder(object_hook=self._count_keys)
        self.line = 1

    def peek(self) -> str:
        """The next character that is not white space; empty at the end."""
        while True:
            self._advance(_skip(_SPACE, self._buffer, self._position))
            if self._position < len(self._buffer) or not self._fill():
                return self._buffer[self._position : self._position + 1]

    def take(self) -> Piece:
        self.peek()
        while True:
            self._key_count = 0
            try:
                value, end = self._decoder.raw_decode(self._buffer, self._position)
            except json.JSONDecodeError as error:
                if not (self._may_go_on(error) and self._fill()):
                    raise self._error(error.msg, error.pos) from None
            except RecursionError:
                raise self._too_deep() from None
            except ValueError:
                raise self._error("a number has thousands of digits", self._position) from None
            else:
                if end + _LONGEST_TOKEN < len(self._buffer) or not self._fill():
                    break
        piece = Piece(value, self._buffer[self._position : end], self.line)
        if isinstance(value, dict | list):
            outline = _outline(piece.text)
            if _is_too_deep(outline):
                raise self._too_deep()
            # Each key has its colon. Only where some were lost is it worth the slower way that shows them.
            if outline.count(b":") != self._key_count:
                piece.value, piece.has_repeated_keys = json.loads(piece.text, object_pairs_hook=_marked), True
        self._advance(end)
        return piece

    def each_key(self) -> Iterator[tuple[str, int]]:
        """Each key of the object that comes next, with its line. The caller consumes the value."""
        for _ in self._members("{", "}"):
            if self.peek() != '"':
                raise self._error("Expecting property name enclosed in double quotes", self._position)
            key = self.take()
            self._expect(":")
            yield key.value, key.line

    def each_item(self) -> Iterator[Piece]:
        """Each item of the array that comes next."""
        for _ in self._members("[", "]"):
            yield self.take()

    def finish(self) -> None:
        if self.peek():
            raise self._error("there is more text after the end of the document", self._position)

    def _members(self, opening: str, closing: str) -> Iterator[None]:
        self._expect(opening)
        if self.peek() != closing:
            yield
            while self.peek() != closing:
                self._expect(",")
                yield
        self._expect(closing)

    def _expect(self, character: str) -> None:
        if self.peek() != character:
            raise self._error(f"Expecting '{character}' delimiter", self._position)
        self._position += 1

    def _advance(self, position: int) -> None:
        self.line += self._buffer.count("\n", self._position, position)
        self._position = position

    def _fill(self) -> bool:
        """At least double the unread text, so that a huge value is decoded only a few times."""
        more: list[str] = []
        held = len(self._buffer) - self._position
        if held > limits.LARGEST_PART:
            cause = f"the value that starts here is longer than {limits.in_mb(limits.LARGEST_PART)}, which is the limit"
            raise limits.refusal(self._name, cause, self.line)
        wanted = min(held, limits.LARGEST_PART - held)
        for chunk in self._chunks:
            more.append(chunk.decode())
            wanted -= len(chunk)
            if wanted < 0:
                break
        if more:
            self._dropped_columns = self._column(self._position) - 1
            self._buffer = "".join([self._buffer[self._position :], *more])
            self._position = 0
        return bool(more)

    def _column(self, position: int) -> int:
        line_start = self._buffer.rfind("\n", 0, position)
        return position - line_start + (self._dropped_columns if line_start < 0 else 0)

    def _may_go_on(self, error: json.JSONDecodeError) -> bool:
        return error.msg.startswith("Unterminated") or len(self._buffer) - error.pos <= _LONGEST_TOKEN

    def _count_keys(self, members: dict[str, Any]) -> dict[str, Any]:
        self._key_count += len(members)
        return members

    def _too_deep(self) -> Malformed:
        cause = f"the value that starts here is nested too deeply: the limit is {limits.DEEPEST} levels"
        return limits.refusal(self._name, cause, self.line)

    def _error(self, message: str, position: int) -> Malformed:
        line = self.line + self._buffer.count("\n", self._position, position)
        if self._text.guessed_at and self._has_split_character(position):
            cause = (
                "the file is not UTF-8, which is the likely cause of its broken syntax: "
                "in code pages such as cp932, half of a character can look like a backslash"
            )
            advice = "save the file as UTF-8, or name its code page: `qcml fix --encoding cp932`"
            return Malformed(self._name, cause, line, self._column(position), "FILE_ENCODING", advice)
        cause, hint = _diagnose(message, self._buffer[:position].rstrip()[-1:], self._buffer[position:][:80])
        return Malformed(self._name, cause, line, self._column(position), "JSON_MALFORMED", hint)

    def _has_split_character(self, position: int) -> bool:
        """Whether a backslash follows a byte outside ASCII, near this position and on its line."""
        before = self._buffer[max(position - 200, 0) : position].rpartition("\n")[2]
        after = self._buffer[position : position + 200].partition("\n")[0]
        return re.search(r"[^\x00-\x7f]\\", before + after) is not None


def _marked(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) == len(pairs):
        return members
    marked = RepeatedKeys(members)
    marked.repeated = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
    return marked


def _outline(text: str) -> bytes:
    """Well-formed JSON stripped to its colons and brackets, all square. That is far quicker than walking its value."""
    data = text.encode()
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = data.translate(_AS_SQUARE, _NO_MARKS).replace(b'""', b"")
    return b"".join(marks.split(b'"')[::2])


def _is_too_deep(outline: bytes) -> bool:
    brackets = outline.translate(None, b":")
    for _ in range(limits.DEEPEST):
        brackets = brackets.replace(b"[]", b"")
        if not brackets:
            break
    return bool(brackets)


def _skip(pattern: re.Pattern[str], text: str, position: int) -> int:
    match = pattern.match(text, position)
    return match.end() if match else position


def _diagnose(message: str, before: str, after: str) -> tuple[str, str | None]:
    is_cut = (
        re.fullmatch(r"[\w.+\\-]*\s*", after)
        and len(after) <= _LONGEST_TOKEN
        and "after the end" not in message
    )
    if is_cut or message.startswith("Unterminated"):
        return "the file ends before the document does", "the file was cut off; copy or write it again"
    if "trailing comma" in message or (before == "," and after[0] in "}]"):
        return "a comma stands before a closing bracket", "remove the last comma"
    if after.startswith(("//", "/*", "#")):
        return "JSON has no comments", "remove the comment"
    if "escape" in message:
        return "a backslash in a string is not doubled", "write \\\\ for each backslash, or / in a path"
    if after[0] in "'“”":
        return f"a string starts with {after[0]}", 'use straight double quotes (")'
    if "control character" in message:
        return (
            "a string holds a line break or tab, or lacks its closing quote",
            "close the string, or write \\n",
        )
    excerpt = after.splitlines()[0][:30]
    return f"{message[0].lower()}{message[1:]}, at: {excerpt}", None
