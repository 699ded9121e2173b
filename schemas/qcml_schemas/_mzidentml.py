"""What the XML Schemas of mzIdentML do not say."""

from __future__ import annotations

from qcml_schemas._files import _read

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def mzidentml_tables() -> dict[str, Any]:
    """Namespaces, vocabularies and the rules on which terms belong where, as explained in `mzidentml.toml`."""
    import tomllib

    return tomllib.loads(_read("mzidentml.toml").decode())
