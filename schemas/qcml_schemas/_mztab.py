"""The key and column tables of mzTab."""

from pathlib import Path
from typing import Any


def mztab_tables(version: str) -> dict[str, Any]:
    """The metadata keys and columns of one version of mzTab.

    Args:
        version: `1.0`, `m-2.0` or `m-2.1`.

    Returns:
        The tables, whose fields are explained in `mztab-1.0.toml`.

    Raises:
        ValueError: For any other version.
    """
    import tomllib

    path = Path(__file__).with_name(f"mztab-{version}.toml")
    if not path.exists():
        raise ValueError(f"there are no tables for mzTab {version}")
    tables = tomllib.loads(path.read_text(encoding="utf-8"))
    if "extends" not in tables:
        return tables
    base = mztab_tables(tables["extends"])
    order = [key for key in base["metadata"] if key not in tables["dropped"]]
    for key, fields in tables["metadata"].items():
        if "after" in fields:
            order = [each for each in order if each != key]
            order.insert(order.index(fields.pop("after")) + 1, key)
    keys = base["metadata"] | tables["metadata"]
    sections = {
        name: columns | tables["sections"].get(name, {}) for name, columns in base["sections"].items()
    }
    return base | {
        "version": tables["version"],
        "sections": sections,
        "metadata": {key: keys[key] for key in order},
    }
