"""What repositories ask of a submission."""

from __future__ import annotations

from qcml_schemas._files import _read

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def submission_tables(name: str) -> dict[str, Any]:
    """The facts against which a submission is checked, with their sources.

    Args:
        name: `PRIDE`, `MassIVE` or `MetaboLights` for a repository's rules, `px` for the keys of `submission.px`,
            or `roles` for the roles of files.

    Returns:
        The content of that TOML file.

    Raises:
        ValueError: For any other name.
    """
    import tomllib

    if name not in ("PRIDE", "MassIVE", "MetaboLights", "px", "roles"):
        raise ValueError(f"there is no submission table {name!r}")
    return tomllib.loads(_read(f"submission-{name.lower()}.toml").decode())
