"""Markdown that GitHub and MkDocs show alike."""

import re
from collections.abc import Iterable, Sequence

MADE_BY = "This page is made by `python docs/make_reference.py`."


def prose(text: str) -> str:
    """Text in which only `code` is markup."""
    parts = re.split(r"(`[^`]*`)", " ".join(text.split()))
    parts[::2] = [re.sub(r"([\\*\[]|(?<!\w)_)", r"\\\1", each).replace("<", "&lt;") for each in parts[::2]]
    return "".join(parts)


def paragraphs(text: str) -> Iterable[str]:
    """Those that are indented, or are a session at Python's prompt, are code."""
    for paragraph in filter(str.strip, re.split(r"\n\s*\n", text)):
        if paragraph.startswith(("  ", ">>>")):
            yield code(paragraph)
        elif paragraph.startswith("```"):
            yield paragraph
        else:
            yield prose(paragraph)


def code(text: str, language: str = "text") -> str:
    return f"```{language}\n{text}\n```"


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headers, ["---"] * len(headers), *([_cell(cell) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(text: str) -> str:
    """GitHub and MkDocs disagree on how a bar is escaped within backticks, but both understand HTML."""

    def as_html(span: re.Match[str]) -> str:
        return f"<code>{prose(span[1])}</code>" if "|" in span[1] else span[0]

    return re.sub(r"`([^`]*)`", as_html, text).replace("|", "&#124;")
