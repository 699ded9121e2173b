"""The one right spelling of values that producers write in their own ways."""

import re
from collections.abc import Iterator

from qcml._core.locations import as_uri, has_scheme
from qcml._io.source import CHUNK
from qcml._io.text import Text
from qcml._mzidentml.values import BUILT_IN, Kind, suits_libxml2
from qcml._rules.any_uri import is_any_uri

OFTEN_SINGLE = ("searchdatabase", "spectradata", "analysissoftware")
"""A reference to one of these is plain if the file has only one."""
_NOT_FINITE = {"nan": "NaN", "-nan": "NaN", "inf": "INF", "+inf": "INF", "-inf": "-INF"}
_PROTEIN_ENDS = ("[", "]", "_", "*")
_UNPARSED_ENDS = {b"<![CDATA[": b"]]>", b"<!--": b"-->", b"<?": b"?>"}
_UNPARSED_OR_AMPERSAND = re.compile(
    rb"<!\[CDATA\[|<!--|<\?|&(?!(?:amp|lt|gt|quot|apos|#[0-9]+|#x[0-9A-Fa-f]+);)"
)


def attribute(name: str, value: str, kind: Kind) -> str | None:
    """The same value in a form that the schema takes, if there is no doubt about it."""
    plain = value.strip()
    if kind is BUILT_IN["anyURI"]:
        return portable_location(value)
    if name in ("pre", "post"):
        better = "-" if plain in _PROTEIN_ENDS else plain.upper()
    elif kind is BUILT_IN["boolean"]:
        better = plain.lower()
    elif kind is BUILT_IN["dateTime"]:
        better = re.sub(r"([+-][0-9]{2})([0-9]{2})$", r"\1:\2", plain.replace(" ", "T", 1))
    elif kind is BUILT_IN["int"]:
        better = re.sub(r"(?<=[0-9])\.0*$", "", plain)
    else:
        better = _NOT_FINITE.get(plain.lower().replace("infinity", "inf"), value)
    return better if kind.accepts(better) else None


def portable_location(value: str) -> str | None:
    """The same place in a form that every XML library takes."""
    if is_any_uri(value) and suits_libxml2(value):
        return value
    better = as_uri(value)
    if not has_scheme(value) and not better.startswith("file:/"):
        better = better.removeprefix("file:").replace(":", "%3A")
    return better if is_any_uri(better) and suits_libxml2(better) else None


class WithEscapedAmpersands(Text):
    """A text in which each bare `&` is written `&amp;`."""

    def __init__(self, text: Text) -> None:
        vars(self).update(vars(text))
        self.escaped = 0
        """In the last pass."""

    def chunks(self, size: int = CHUNK) -> Iterator[bytes]:
        self.escaped, self._closing, rest = 0, b"", b""
        for chunk in super().chunks(size):
            # No mark goes on after a ">", so none is cut in two.
            data, mark, rest = (rest + chunk).rpartition(b">")
            if mark:
                yield self._escape(data + mark)
        if rest:
            yield self._escape(rest)

    def _escape(self, data: bytes) -> bytes:
        pieces, copied, position = [], 0, 0
        while True:
            if self._closing:
                if (end := data.find(self._closing, position)) < 0:
                    break
                position, self._closing = end + len(self._closing), b""
            if not (match := _UNPARSED_OR_AMPERSAND.search(data, position)):
                break
            position, self._closing = match.end(), _UNPARSED_ENDS.get(match[0], b"")
            if not self._closing:
                pieces.append(data[copied:position])
                copied = position
        self.escaped += len(pieces)
        return b"amp;".join([*pieces, data[copied:]])
