"""A MultiQC module for mzQC and qcML files.

MultiQC imports this package every time it starts, so it imports nothing itself. `module` is loaded only when a file is
found.
"""

NAME = "qcml"


def add_search_pattern() -> None:
    """MultiQC's hook `before_config`. The user's settings are read after it, and so may replace the pattern."""
    from multiqc import config

    # No file is opened to match a name. `shared` leaves the file to other modules too, such as that of ngs-bits.
    pattern = {"fn_re": r"(?i).+\.(mzqc(\.json)?|qcml(\.xml)?)(\.gz)?$", "shared": True}
    config.sp.setdefault(NAME, pattern)
