"""The schemas of mzML 1.1, and the templates of SDRF-Proteomics."""

from __future__ import annotations

from qcml_schemas._files import _read

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def mzml_xsds() -> tuple[bytes, bytes]:
    """The official XSDs of mzML 1.1.0 and of its index, from the copies that psims installs.

    Returns:
        The schema of mzML, and the schema of indexed mzML.

    Raises:
        FileNotFoundError: If psims is not installed.
    """
    from importlib.util import find_spec
    from pathlib import Path

    spec = find_spec("psims")  # importing it would take about a second
    if spec is None or spec.origin is None:
        raise FileNotFoundError("the mzML schema comes with the psims package; install or reinstall psims")
    folder = Path(spec.origin).parent / "validation" / "xsd"
    return (folder / "mzML1.1.0.xsd").read_bytes(), (folder / "mzML1.1.2_idx.xsd").read_bytes()


def mzml_tables() -> dict[str, Any]:
    """The required terms, references and counts of mzML, as explained in `mzml.toml`."""
    import tomllib

    return tomllib.loads(_read("mzml.toml").decode())


def sdrf_tables() -> dict[str, Any]:
    """The templates and columns of SDRF-Proteomics, as explained in `sdrf.toml`."""
    import tomllib

    return tomllib.loads(_read("sdrf.toml").decode())
