"""A cursor over the text, with the bracket matching that every part of the grammar needs."""

import re

from qcml._core.limits import DEEPEST
from qcml.proforma._error import ProFormaError
from qcml.proforma._tags import Tag, read_tag

_PAIRS = {"[": re.compile(r"[][]"), "{": re.compile(r"[{}]"), "(": re.compile(r"[()]")}


class Scanner:
    def __init__(self, text: str) -> None:
        self.text = text
        self.at = 0

    def sees(self, start: str) -> bool:
        return self.text.startswith(start, self.at)

    def skip(self, start: str) -> bool:
        if found := self.text.startswith(start, self.at):
            self.at += len(start)
        return found

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.text, self.at):
            self.at = found.end()
        return found

    def error(self, cause: str) -> ProFormaError:
        return ProFormaError(cause, self.at)

    def enclosed(self) -> str:
        """The text inside the bracket under the cursor. Only brackets of the same kind nest."""
        start, opener, depth, deepest = self.at, self.text[self.at], 0, 0
        for mark in _PAIRS[opener].finditer(self.text, start):
            depth += 1 if mark[0] == opener else -1
            deepest = max(deepest, depth)
            if not depth:
                if deepest > DEEPEST:
                    raise self.error(f"the brackets are nested too deeply: the limit is {DEEPEST} levels")
                self.at = mark.end()
                return self.text[start + 1 : mark.start()]
        raise self.error(f"this '{opener}' is never closed")

    def tag(self) -> Tag:
        start = self.at + 1
        text = self.enclosed()
        try:
            return read_tag(text)
        except ProFormaError as error:
            raise ProFormaError(error.cause, start + error.position) from None

    def unlabelled_tag(self, kind: str) -> Tag:
        start = self.at
        tag = self.tag()
        if tag.label:
            raise ProFormaError(f"a {kind} modification cannot have a #label", start)
        return tag

    def name(self, opener: str) -> str | None:
        """The name in `(>name)`, `(>>name)` or `(>>>name)`, if it is of the opener's level."""
        if not self.sees(opener) or self.sees(opener + ">"):
            return None
        if name := self.enclosed()[len(opener) - 1 :]:
            return name
        raise ProFormaError("the name is empty", self.at - 1)
