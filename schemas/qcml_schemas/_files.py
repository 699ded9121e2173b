"""The schema files that ship in this package."""

from __future__ import annotations

# Every command imports this package, so even `typing`, `json` and `pathlib` wait until they are needed.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_QCML_VERSIONS = ("0.0.7", "0.0.8")


def qcml_xsd(version: str) -> bytes:
    """The XML Schema of qcML.

    Args:
        version: `0.0.7` or `0.0.8`.

    Returns:
        The bytes of the XSD.

    Raises:
        ValueError: For any other version.
    """
    if version not in _QCML_VERSIONS:
        raise ValueError(f"no schema for qcML {version!r}; there is one for {' and '.join(_QCML_VERSIONS)}")
    return _read(f"qcml-{version}.xsd")


def mzqc_schema() -> dict[str, Any]:
    """The JSON Schema (draft-07) of mzQC 1.0, as a new copy that the caller may change."""
    import json

    schema: dict[str, Any] = json.loads(_read("mzqc-1.0.schema.json"))
    return schema


def _read(name: str) -> bytes:
    from pathlib import Path

    return Path(__file__).with_name(name).read_bytes()
