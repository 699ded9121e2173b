"""Short text and notebook HTML for the objects that users look at."""

import html
import reprlib
from collections.abc import Iterable, Sequence
from itertools import islice

_MOST_ROWS, _LONGEST_CELL = 30, 200
_SHORT = reprlib.Repr()
_SHORT.maxlevel, _SHORT.maxstring, _SHORT.maxother = 2, 120, 120
short_repr = _SHORT.repr


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def html_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]], count: int) -> str:
    """`count` is the number of rows, of which only the first are taken."""
    lines = [_row("th", headers), *(_row("td", row) for row in islice(rows, _MOST_ROWS))]
    table = f"<table>{''.join(lines)}</table>" if count else ""
    more = f"<p>and {count - _MOST_ROWS:,} more</p>" if count > _MOST_ROWS else ""
    # Without these classes, notebooks take text between two dollar signs for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{_escaped(title)}</b></p>{table}{more}</div>'


def _row(tag: str, cells: Iterable[object]) -> str:
    return (
        "<tr>"
        + "".join(f'<{tag} style="text-align:left">{_escaped(each)}</{tag}>' for each in cells)
        + "</tr>"
    )


def _escaped(value: object) -> str:
    text = "" if value is None else str(value)
    return html.escape(text[:_LONGEST_CELL] + "…" * (len(text) > _LONGEST_CELL))
