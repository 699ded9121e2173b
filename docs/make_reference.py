"""Rewrite the pages of the manual that come from declarations in the code."""

from pathlib import Path

from _reference import api, catalogues, commands

DOCS = Path(__file__).parent


def pages() -> dict[str, str]:
    """The text of each generated page, by its path under `docs`."""
    parts = {
        "finding-codes.md": catalogues.finding_codes(),
        "metrics.md": catalogues.metrics(),
        "commands.md": commands.page(),
    }
    return {name: "\n\n".join(each) + "\n" for name, each in parts.items()} | api.pages()


if __name__ == "__main__":
    made = pages()
    (DOCS / "api").mkdir(exist_ok=True)
    for earlier in DOCS.glob("api/*.md"):
        earlier.unlink()
    for name, text in made.items():
        (DOCS / name).write_text(text, encoding="utf-8", newline="\n")
