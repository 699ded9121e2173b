"""Reads, writes and validates checksum.txt, the list of a submission's files with their SHA-1."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from qcml._core.errors import WriteError
from qcml._core.locations import base_name
from qcml._core.quoting import quoted
from qcml._findings.collector import Fault, Place
from qcml._io.atomic import Destination, open_output
from qcml._io.source import Source, SourceLike
from qcml._io.text import Text
from qcml._model.info import Info
from qcml._rules.validation_job import ValidationJob

_METHODS = {32: "md5", 40: "sha1", 64: "sha256"}
_DIGEST = "(?P<digest>[0-9a-fA-F]{64}|[0-9a-fA-F]{40}|[0-9a-fA-F]{32})"
_NAME_FIRST = re.compile(rf"(?P<name>[^\t]*[^\t ])(?P<gap> *\t *| +){_DIGEST}")
_AS_SHA1SUM = re.compile(rf"{_DIGEST}(?P<gap>[ \t][ *]?)(?P<name>[^\t]+)")


@dataclass(frozen=True)
class Checksum:
    name: str
    """The file's name or path."""
    digest: str
    """Hexadecimal, in lower case."""
    line: int | None = field(default=None, compare=False)

    @property
    def method(self) -> str:
        """Its name in hashlib."""
        return _METHODS[len(self.digest)]


def read_checksums(source: SourceLike | Source) -> list[Checksum]:
    """Also takes what sha1sum and md5sum write. A line that is neither is left to validation."""
    text = Text(source if isinstance(source, Source) else Source(source))
    return [Checksum(match["name"], match["digest"].lower(), n) for n, _, match in _entries(text) if match]


def write_checksums(checksums: Iterable[Checksum], destination: Destination) -> None:
    lines = ["# SHA-1 Checksum\n"]
    for each in checksums:
        if not re.fullmatch(r"[^#\t\r\n][^\t\r\n]*", each.name) or not re.fullmatch(
            "[0-9a-f]{40}", each.digest
        ):
            raise WriteError(
                f"checksum.txt cannot hold {quoted(each.name)} with the SHA-1 {quoted(each.digest)}"
            )
        lines.append(f"{each.name}\t{each.digest}\n")
    with open_output(destination) as stream:
        stream.write("".join(lines).encode())


def validate(job: ValidationJob) -> None:
    seen: dict[tuple[str, int], tuple[int, str]] = {}
    for number, line, match in _entries(job.text):
        if not match:
            message = f"{quoted(line)} is not a file's name and its checksum"
            job.findings.add(Fault("CHECKSUMS_LINE", message, value=line), Place(number))
            continue
        name, digest = match["name"], match["digest"].lower()
        if match.re is not _NAME_FIRST or "\t" not in match["gap"] or _METHODS[len(digest)] != "sha1":
            message = f"the line for {quoted(base_name(name))} is not a name, a tab and a SHA-1"
            job.findings.add(Fault("CHECKSUMS_FORM", message), Place(number))
        # A file may have one checksum of each method.
        first_line, first_digest = seen.setdefault((name, len(digest)), (number, digest))
        if first_digest != digest:
            message = f"{quoted(name)} has another checksum on line {first_line}"
            job.findings.add(
                Fault("CHECKSUMS_LINE", message, "keep the right one", name, name), Place(number)
            )
    if not seen:
        job.findings.add(Fault("CHECKSUMS_LINE", "it lists no file"), Place(1))
    job.report_not_plain_utf8(guess_too=True)


def info(source: Source) -> Info:
    return Info("checksum.txt", None, {"files": len(read_checksums(source))})


def _entries(text: Text) -> Iterator[tuple[int, str, re.Match[str] | None]]:
    for number, line in enumerate(map(str.strip, text.lines()), 1):
        if line and not line.startswith("#"):
            yield number, line, _NAME_FIRST.fullmatch(line) or _AS_SHA1SUM.fullmatch(line)
