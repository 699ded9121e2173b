"""A hook for MkDocs, which knows only the files under `docs`.

The pages also link to examples and READMEs elsewhere in the repository. These are copied into the site under
`repository/`, and the links are changed to match. A link to a file that does not exist is left for MkDocs to report.
"""

import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

_OUTSIDE = "repository/"
_LINK = re.compile(r"\[([^\]]*)\]\((?![a-z]+:|/)([^)#\s]+)(#[^)]*)?\)")


def on_files(files: Files, config: Any) -> Files:
    root = Path(config.docs_dir).parent
    pending = [_in_repository(each.src_uri) for each in files.documentation_pages()]
    while pending:
        page = pending.pop()
        for link in _LINK.finditer((root / page).read_text(encoding="utf-8")):
            target = _resolved(page, link[2])
            is_outside = not target.startswith(("docs/", "../"))
            if is_outside and (root / target).is_file() and not files.get_file_from_path(_in_site(target)):
                files.append(File.generated(config, _in_site(target), abs_src_path=str(root / target)))
                pending += [target] * target.endswith(".md")
    return files


def on_page_markdown(markdown: str, page: Any, config: Any, files: Files) -> str:
    root, own = Path(config.docs_dir).parent, page.file.src_uri

    def moved(link: re.Match[str]) -> str:
        target = _resolved(_in_repository(own), link[2])
        if (root / target).is_dir():
            return link[1]  # a site cannot show a folder
        if not (root / target).exists():
            return link[0]
        path = posixpath.relpath(_in_site(target), posixpath.dirname(own) or ".")
        return f"[{link[1]}]({path}{link[3] or ''})"

    return _LINK.sub(moved, markdown)


def _resolved(page: str, link: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), link))


def _in_site(path: str) -> str:
    return path.removeprefix("docs/") if path.startswith("docs/") else _OUTSIDE + path


def _in_repository(uri: str) -> str:
    return uri.removeprefix(_OUTSIDE) if uri.startswith(_OUTSIDE) else f"docs/{uri}"
