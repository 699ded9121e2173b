"""What repositories ask of a submission."""

from __future__ import annotations

from qcml_schemas._files import _read

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def submission_tables(name: str) -> dict[str, Any]:
    """The rules of "PRIDE", "MassIVE" or "MetaboLights", the keys of "px", or the "roles" of files, with their sources."""
    import tomllib

    if name not in ("PRIDE", "MassIVE", "MetaboLights", "px", "roles"):
        raise ValueError(f"there is no submission table {name!r}")
    return tomllib.loads(_read(f"submission-{name.lower()}.toml").decode())
