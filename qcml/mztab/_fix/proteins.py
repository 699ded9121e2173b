"""Keeps one row of a protein that OpenMS and quantms list once per kind of result."""

from collections.abc import Iterable

from qcml._core.quoting import quoted
from qcml._rules.fix_job import FixJob

_KIND = "opt_global_result_type"
# The rows of groups hold the abundances, and the score that the FDR was controlled by.
_RANKS = {
    b"single_protein": 0,
    b"indistinguishable_protein_group": 0,
    b"protein_details": 1,
    b"general_protein_group": 2,
}


def spare_rows(job: FixJob, lines: Iterable[bytes], names: list[str]) -> set[int]:
    """The positions of the lines that are to become comments, so that nothing of them is lost."""
    if "accession" not in names:
        return set()
    accession, kind = names.index("accession") + 1, names.index(_KIND) + 1 if _KIND in names else 0
    abundances = [n for n, name in enumerate(names, 1) if "_abundance_" in name]
    rows: dict[bytes, list[tuple[int, int, int, bool]]] = {}
    for position, line in enumerate(lines):
        cells = line.rstrip(b"\n").split(b"\t")
        if cells[0] == b"PRT" and len(cells) == len(names) + 1 and cells[accession] != b"null":
            has_abundance = any(cells[n] != b"null" for n in abundances)
            row = (_RANKS.get(cells[kind], -1), position, hash(line), has_abundance)
            rows.setdefault(cells[accession], []).append(row)
    spare: dict[int, bytes] = {}
    for protein, listed in rows.items():
        (best, _, content, _), *others = sorted(listed)
        if all(
            same == content or (rank > best >= 0 and not is_quantified)
            for rank, _, same, is_quantified in others
        ):
            spare |= {position: protein for _, position, _, _ in others}
    text = (
        f"keep one row per protein, and make comments of {len(spare):,} that repeat it or differ in {_KIND}; "
        "the row of the group, with the abundances, stays"
    )
    if not spare or not job.agrees("MZTAB_ID_REPEATED", text):
        return set()
    for protein in spare.values():
        job.record("a repeated protein", f"a further row of {quoted(protein.decode())} became a comment")
    return set(spare)
