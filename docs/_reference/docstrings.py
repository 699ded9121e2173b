"""Splits a Google-style docstring into its sections."""

import inspect
import re
import textwrap
from dataclasses import dataclass

_HEADING = re.compile(r"^(Args|Attributes|Returns|Yields|Raises|Warns|Examples?|Notes?):[ ]*$", re.MULTILINE)
_ENTRY = re.compile(r"^(\*{0,2}[\w.]+(?:, \*{0,2}[\w.]+)*)(?: \([^)]*\))?:(?=\s|$)", re.MULTILINE)


@dataclass(frozen=True)
class Docstring:
    text: str
    sections: dict[str, str]

    @property
    def summary(self) -> str:
        return " ".join(self.text.partition("\n\n")[0].split())

    def entries(self, *headings: str) -> dict[str, str]:
        """The `name: description` entries of sections. An entry may name several, as in `low, high:`."""
        found = {}
        for heading in headings:
            _, *parts = _ENTRY.split(self.sections.get(heading, ""))
            for names, description in zip(parts[::2], parts[1::2], strict=True):
                found[names] = " ".join(description.split())
        return found

    def described(self, *headings: str) -> dict[str, str]:
        """The description of each single name, without the stars of `*args` and `**options`."""
        return {
            name.lstrip("*"): description
            for names, description in self.entries(*headings).items()
            for name in names.split(", ")
            if description
        }


def parse(docstring: str | None) -> Docstring:
    text, *parts = _HEADING.split(inspect.cleandoc(docstring or ""))
    sections = {}
    for heading, body in zip(parts[::2], parts[1::2], strict=True):
        # A section ends where the text returns to the margin.
        inside, *after = re.split(r"\n(?=\S)", body, maxsplit=1)
        sections[heading] = textwrap.dedent(inside).strip()
        text = "\n\n".join([text.strip(), *after])
    return Docstring(text.strip(), sections)
