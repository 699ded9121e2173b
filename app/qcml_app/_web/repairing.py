"""The repair of an uploaded file, which runs in another process."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import qcml


def repaired(
    path: Path,
    output: Path,
    timezone: str | None,
    facts: dict[str, str],
    accept: list[str],
    with_questions: bool,
) -> dict[str, Any]:
    """The questions are too long for the header that goes with a file."""
    done = qcml.fix(path, output, timezone=timezone, facts=facts, accept=accept)
    notes = [*(f"{name} was not used" for name in done.unused), *map(str, done.changes)]
    account = {"notes": notes, "valid": done.report.valid}
    if not with_questions:
        return account
    return account | {"proposals": list(map(asdict, done.proposals)), "needs": list(map(asdict, done.needs))}
