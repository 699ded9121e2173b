"""What a format's fixer works with."""

from dataclasses import dataclass, field
from datetime import tzinfo

from qcml._findings.finding import Report
from qcml._io.text import Text

_LISTED_PER_KIND = 200


@dataclass(frozen=True)
class Change:
    """One change, made in `count` places."""

    kind: str
    """What was repaired, such as `an illegal ID`."""
    detail: str
    """What it was and what it became."""
    line: int | None = None
    """The first place, in the original."""
    count: int = 1

    def __str__(self) -> str:
        return (
            f"line {self.line}: " * bool(self.line)
            + f"{self.kind}: {self.detail}"
            + f" ({self.count:,} places)" * (self.count > 1)
        )


@dataclass
class FixJob:
    """A fixer is `fix(job, stream)`, which writes UTF-8. If it records no change, the original is copied instead."""

    text: Text
    report: Report
    """Of the original, read in the given encoding."""
    timezone: tzinfo | None
    encoding_given: bool = False
    _made: dict[str, dict[str, tuple[int | None, int]]] = field(default_factory=dict)

    def record(self, kind: str, detail: str, line: int | None = None, count: int = 1) -> None:
        """Equal changes are counted. So are all of a kind beyond the first 200, to bound the memory."""
        made = self._made.setdefault(kind, {})
        detail = detail if detail in made or len(made) < _LISTED_PER_KIND else "further ones like these"
        first, earlier = made.get(detail, (line, 0))
        made[detail] = (first, earlier + count)

    def record_encoding(self) -> None:
        """Call it once the text has been read."""
        if guess := self.text.guessed_at:
            self.record(
                "the encoding",
                f'Windows-1252 became UTF-8; if "{guess[1]}" looks wrong, give --encoding',
                guess[0],
            )
        elif self.text.encoding != "utf-8":
            was = "UTF-8 with a byte-order mark" if self.text.encoding == "utf-8-sig" else self.text.encoding
            self.record("the encoding", f"{was} became plain UTF-8", 1)

    @property
    def is_draft(self) -> bool:
        return any(finding.code == "FORMAT_DRAFT" for finding in self.report.findings)

    def changes(self) -> list[Change]:
        return [
            Change(kind, detail, *place)
            for kind, made in self._made.items()
            for detail, place in made.items()
        ]
