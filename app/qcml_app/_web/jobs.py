"""The work on an uploaded file, which runs in another process."""

import json
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from typing import Any

import qcml
import qcml_converters
from qcml_app import _pages
from qcml_app._findings import html
from qcml_app._web.archives import unpack


def validated(path: Path, profile: Any, format: str) -> str:
    report = replace(qcml.validate(path, profile=profile), path=path.name)
    values: dict[str, Any] = (
        html.page_values([report], {path.name: path}) | {"submission": None} if format != "json" else {}
    )
    if format == "html":
        return _pages.standalone("findings.html", subject=path.name, **values)
    data: dict[str, Any] = {"files": [report.to_dict()]}
    return json.dumps(data | {"html": _pages.render("finding_list.html", **values)} if values else data)


def checked(path: Path, scratch: Path, repository: str | None, upload_limit: int) -> str:
    """A submission in a folder or a zip archive. Once the visitor has left, `scratch` is gone, and that ends the work."""

    def report(done: int, total: int) -> None:
        with (scratch / "progress").open("a", encoding="ascii") as stream:
            stream.write(json.dumps({"done": done, "total": total}) + "\n")

    folder = path if path.is_dir() else unpack(path, scratch / "unpacked", upload_limit)
    # From inside, no path in a finding tells where the folder lies on the server.
    with chdir(folder):
        submission = qcml.check_submission(".", jobs=None, progress=report, repository=repository or None)
        page = _pages.render(
            "finding_list.html", submission=submission, **html.page_values(submission.reports)
        )
    return json.dumps(submission.to_dict() | {"html": page})


def last_progress(scratch: Path) -> str:
    """The last whole line that `checked` has written, if any."""
    try:
        lines = (scratch / "progress").read_text(encoding="ascii").split("\n")[:-1]
    except OSError:
        return ""
    return lines[-1] + "\n" if lines else ""


def converted(path: Path, output: Path, to: str, options: dict[str, Any]) -> dict[str, Any]:
    done = qcml_converters.convert(path, output, to=to, options=qcml_converters.Options(**options))
    if [Path(each) for each in done.outputs] != [output]:
        raise qcml.UsageError(
            "this conversion gives several files; name an mzTab section, or use `qcml convert`"
        )
    return {"notes": [str(note).replace(str(path), path.name) for note in done.notes]}
