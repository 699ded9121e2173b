"""What a bad value of a metric points to."""

from functools import cache

from qcml_cv._folders import bundled_file


def advice(accession: str) -> str | None:
    """Say what a bad value of a metric points to.

    Args:
        accession: The metric's accession.

    Returns:
        One sentence, or None for a metric that no built-in generator computes.
    """
    return _sentences().get(accession)


@cache
def _sentences() -> dict[str, str]:
    import tomllib

    tables = (
        tomllib.loads(path.read_text(encoding="utf-8"))
        for path in sorted(bundled_file("data/advice").glob("*.toml"))
    )
    return {accession: sentence for table in tables for accession, sentence in table.items()}
