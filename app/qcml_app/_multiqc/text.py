"""Makes text from a file safe for MultiQC, which puts it into its page as it is."""

import re

# The same text goes into HTML, attributes, tooltips and plotly labels. Each would need another escape, and some are
# decoded twice, so the characters of markup give way to others that look like them.
_LOOK_ALIKES = str.maketrans({"<": "\uff1c", ">": "\uff1e", "&": "\uff06", '"': "\u201d", "'": "\u2019"})
# A spreadsheet would run such a cell of MultiQC's data files.
_FORMULA = re.compile(r"[=+@-](?![\d.]*$)")
_LONGEST = 300


def inert(value: object) -> str:
    """One line of text that is neither markup nor a formula."""
    text = " ".join(str(value).split())
    if len(text) > _LONGEST:
        text = text[:_LONGEST] + "…"
    if _FORMULA.match(text):
        text = "\u2019" + text
    return text.encode("utf-8", "replace").decode().translate(_LOOK_ALIKES)


def identifier(*parts: str) -> str:
    """A key that MultiQC may use as an HTML ID."""
    return re.sub(r"[^A-Za-z0-9]+", "_", " ".join(parts)).strip("_")
