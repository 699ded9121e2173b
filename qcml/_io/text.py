"""Text as people save it: any byte-order mark, UTF-16, Windows code pages, any line end."""

import codecs
import re
import unicodedata
from collections.abc import Iterator

from qcml._core import limits
from qcml._core.errors import Malformed, UsageError
from qcml._core.notes import Note
from qcml._io.source import CHUNK, Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_DECLARATION = re.compile(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']([\w.:-]+)[\"']")
_UNDECODED = re.compile("[\udc80-\udcff]")
# The five bytes that Windows-1252 leaves undefined are read as Latin-1, as browsers do.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of unmarked UTF-16, give away."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if re.match(rb"(?:[^\0]\0){2}", head):
        return "utf-16-le"
    if re.match(rb"(?:\0[^\0]){2}", head):
        return "utf-16-be"
    return None


def head_text(source: Source, size: int = 1 << 16) -> str:
    """The start of a file, decoded well enough to tell its format."""
    head = source.head(size)
    return head.decode(marked_encoding(head) or "utf-8", "replace")


def composed(name: str) -> str:
    """One spelling for names that look alike: macOS keeps accents apart, and web pages give no-break spaces."""
    return unicodedata.normalize("NFC", name).replace("\u00a0", " ")


def _chosen(encoding: str) -> str:
    try:
        b"<".decode(encoding, "ignore")
    except (LookupError, UnicodeError):
        raise UsageError(f'"{encoding}" is no known encoding; examples are utf-8, cp1252 and cp932') from None
    return codecs.lookup(encoding).name


class Text:
    """A source's content as UTF-8 with `\\n` line ends.

    Bytes that are not UTF-8 in a file that marks no other encoding are read as Windows-1252.
    That is a guess, so `guessed_at` keeps the first place where it was made.
    `encoding` is the user's word on it; only a byte-order mark counts for more.
    """

    def __init__(self, source: Source, encoding: str | None = None) -> None:
        self.source = source
        head = source.head(1024)
        self.marked = marked_encoding(head)
        declaration = None if source.was_text else _XML_DECLARATION.match(head)
        chosen = _chosen(encoding) if encoding and not source.was_text else None
        self.encoding = (
            self.marked or chosen or (self._known(declaration[1].decode()) if declaration else "utf-8")
        )
        self._is_chosen = bool(chosen) and not self.marked
        self.guessed_at: tuple[int, str] | None = None
        """Line number and surrounding text of the first byte that was not UTF-8."""

    def guess(self, advice: str) -> list[Note]:
        """A note, if what has been read so far needed the guess."""
        if not self.guessed_at:
            return []
        line, around = self.guessed_at
        return [
            Note("assumed", f'line {line} is not UTF-8 and was read as Windows-1252 ("{around}"); {advice}')
        ]

    def chunks(self, size: int = CHUNK) -> Iterator[bytes]:
        """Pieces of the content. None ends inside a character."""
        is_utf8 = self.encoding.startswith("utf-8")
        decoder = codecs.getincrementaldecoder(self.encoding)("surrogateescape" if is_utf8 else "strict")
        line, after_return, started = 1, False, False
        with self.source.open() as stream:
            while data := stream.read(size):
                if not (is_utf8 and started and data.isascii() and not decoder.getstate()[0]):
                    data = self._recode(decoder, data, line)
                started = True
                if after_return and data.startswith(b"\n"):
                    data = data[1:]
                after_return = data.endswith(b"\r")
                if b"\r" in data:
                    data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
                if data:
                    yield data
                if self.guessed_at is None:
                    line += data.count(b"\n")
        if rest := self._recode(decoder, b"", line):
            yield rest

    def lines(self) -> Iterator[str]:
        """The lines of the content, without their ends."""
        for block in self.blocks():
            yield from block[:-1].decode().split("\n")

    def blocks(self, size: int = CHUNK) -> Iterator[bytes]:
        """Pieces of the content that hold whole lines, each ending in `\\n`."""
        pending: list[bytes] = []
        start = offset = 0
        for chunk in self.chunks(size):
            end = chunk.rfind(b"\n") + 1
            if offset - start + (chunk.find(b"\n") if end else len(chunk)) > limits.LONGEST_LINE:
                cause = f"the line is longer than {limits.in_mb(limits.LONGEST_LINE)}, which is the limit"
                raise limits.refusal(self.source.name, cause, self.place_of(start)[0])
            start, offset = offset + end if end else start, offset + len(chunk)
            if end:
                yield b"".join([*pending, memoryview(chunk)[:end]])
                pending.clear()
            pending.append(chunk[end:])
        if rest := b"".join(pending):
            yield rest + b"\n"

    def place_of(self, offset: int) -> tuple[int, int]:
        """The line and column of a byte of the content. It takes a pass, so it is for errors."""
        line = column = 1
        for chunk in self.chunks():
            before = chunk[:offset]
            line += before.count(b"\n")
            last = before.rpartition(b"\n")
            column = (1 if last[1] else column) + len(last[2].decode(errors="ignore"))
            if (offset := offset - len(chunk)) <= 0:
                break
        return line, column

    def _recode(self, decoder: codecs.IncrementalDecoder, data: bytes, line: int) -> bytes:
        try:
            text = decoder.decode(data, final=not data)
        except UnicodeDecodeError as error:
            line += error.object[: error.start].decode(error.encoding, "ignore").count("\n")
            claim = "was said to be" if self._is_chosen else "marks itself as"
            cause = f"the file {claim} {self.encoding}, but is not: {error.reason}"
            raise Malformed(self.source.name, cause, line, code="FILE_ENCODING") from error
        try:
            return text.encode()
        except UnicodeEncodeError as error:
            guessed = _UNDECODED.sub(lambda byte: _WINDOWS_1252[ord(byte[0])], text)
            if self.guessed_at is None:
                before = guessed[: error.start].replace("\r\n", "\n").replace("\r", "\n")
                around = before.rpartition("\n")[2][-20:] + guessed[error.start :][:20].splitlines()[0]
                self.guessed_at = (line + before.count("\n"), around.strip())
            return guessed.encode()

    def _known(self, declared: str) -> str:
        try:
            name = codecs.lookup(declared).name
            b"<".decode(name, "ignore")  # refuses codecs that are not text encodings
        except (LookupError, UnicodeError):
            cause = f'the file declares the unknown encoding "{declared}"'
            raise Malformed(self.source.name, cause, 1, code="FILE_ENCODING") from None
        # The declaration was legible as ASCII, so the file has been saved again since it was UTF-16.
        return "utf-8" if name.startswith(("utf-16", "utf-32", "ascii")) else name
