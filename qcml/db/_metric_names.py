"""Finds the stored terms that a user's name for a metric means."""

import re
from difflib import get_close_matches

import polars as pl

import qcml_cv
from qcml._core.errors import UsageError


def term_ids(known: pl.DataFrame, wanted: str) -> list[int]:
    """By accession, name, `name [item]` or `accession [item]`; by a table's row; by a synonym; or by a part of an item."""
    key = " ".join(wanted.lower().split())
    if not key:
        raise UsageError("a metric's name cannot be empty")
    accession, name, item, metric = (
        pl.col(each).str.to_lowercase().str.replace_all(r"\s+", " ")
        for each in ("accession", "name", "item", "metric")
    )
    row = key.removesuffix("]") + ": "
    anything = ".*".join(
        re.sub(r"[^\w ]", lambda mark: f"\\x{{{ord(mark[0]):x}}}", part) for part in key.split("*")
    )
    tests = (
        (pl.col("metric") == wanted) & (item != ""),
        (accession == key) | (name == key) | (metric == key) | (accession + " [" + item + "]" == key),
        (item == key) | item.str.starts_with(f"{key}: ") | metric.str.starts_with(row),
        pl.col("accession").is_in([term.accession for term in qcml_cv.load().named(wanted)]),
        metric.str.contains(f"^{anything}$") | item.str.contains(f"^{anything}$")
        if "*" in key
        else item.str.contains(anything) & (len(key) > 2),
    )
    found = next((rows for rows in map(known.filter, tests) if rows.height), known.clear())
    if found.is_empty() and not qcml_cv.load().get(wanted):
        near = get_close_matches(wanted, known["metric"].to_list(), n=1)
        raise UsageError(
            f'the database has no metric "{wanted}"' + (f'; did you mean "{near[0]}"?' if near else "")
        )
    # Files name one term in different ways, so a name stands for its accession.
    same = known.join(found.filter(pl.col("accession").str.starts_with("MS:")), ["accession", "item"], "semi")
    return [*found["term_id"], *same["term_id"]]
