"""Users' text in messages."""


def quoted(value: object, longest: int = 70) -> str:
    """A user's text for a message: in quotes, on one line, and cut if long."""
    text = str(value)
    text = text if len(text) <= longest else text[: longest - 3] + "..."
    return '"' + "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text) + '"'
