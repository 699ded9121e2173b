"""The protein section of converted results: the source's groups, or else the fewest that explain the peptides."""

import heapq
from collections import Counter
from collections.abc import Iterable, Mapping

import polars as pl

from qcml.chemistry import DECOY_ACCESSION
from qcml.mztab import MzTab
from qcml.psms import psm_table
from qcml_converters._conversion.context import Context
from qcml_converters._identifications import terms

Group = tuple[str, ...]
"""Accessions; the first stands for all."""
_FDR = 0.01
_DISTINCT_SEQUENCES = "MS:1001097"


def add_section(document: MzTab, groups: Iterable[Group], context: Context) -> None:
    """Each accession of the PSMs gets a place. A group's score is the number of its accepted sequences."""
    psms, which = _with_acceptance(document)
    pairs = (
        psms.select("sequence", "accessions", "is_accepted", "is_decoy").explode("accessions").drop_nulls()
    )
    everything, accepted = _sequences(pairs), _sequences(pairs.filter("is_accepted"))
    if not everything:
        return
    own = {
        group[0]: group for group in sorted(groups, key=lambda group: (group[:1], len(group), group)) if group
    }
    # Some producers name their groups by gene, and not by the accessions of the PSMs.
    are_own = 2 * sum(leader in everything for leader in own) > len(own)
    chosen = list(own.values()) if are_own else parsimony(accepted)
    passing = [bool(_union(group, accepted)) for group in chosen]
    chosen = _with_the_rest(chosen, everything)
    passing += [False] * (len(chosen) - len(passing))
    origin = "the source's own groups" if are_own else f"inferred by parsimony from the {which}"
    rest = "" if all(passing) else "; those with opt_global_pass_threshold 0 only explain the other PSMs"
    context.note("mapped" if are_own else "assumed", f"the proteins are {origin}{rest}")
    document.metadata["description"] = f"{document.metadata['description']}. The proteins are {origin}{rest}."
    document.metadata["protein_search_engine_score[1]"] = terms.term(_DISTINCT_SEQUENCES)
    rows = pl.DataFrame(
        {
            "accession": [group[0] for group in chosen],
            "best_search_engine_score[1]": [len(_union(group, accepted)) for group in chosen],
            "ambiguity_members": pl.Series(
                [",".join(group[1:]) or None for group in chosen], dtype=pl.String
            ),
            "opt_global_pass_threshold": list(map(int, passing)),
        }
    )
    text = document["PSM"].text.select("accession", "database", "database_version", "search_engine")
    rows = rows.join(text.unique("accession", keep="first"), "accession", "left", maintain_order="left")
    decoys = pairs.group_by("accessions").agg(pl.col("is_decoy").all()).filter("is_decoy")["accessions"]
    is_decoy = pl.col("accession").str.contains(DECOY_ACCESSION) | pl.col("accession").is_in(decoys.implode())
    document["PRT"] = rows.with_columns(opt_global_is_decoy=is_decoy.cast(pl.Int8)).cast(pl.String)


def _sequences(pairs: pl.DataFrame) -> dict[str, frozenset[str]]:
    by_protein = pairs.group_by("accessions").agg(pl.col("sequence").unique())
    return {name: frozenset(sequences) for name, sequences in by_protein.iter_rows()}


def _union(group: Group, peptides: Mapping[str, frozenset[str]]) -> frozenset[str]:
    return frozenset().union(*(peptides.get(each, ()) for each in group))


def _with_the_rest(groups: list[Group], peptides: Mapping[str, frozenset[str]]) -> list[Group]:
    """Adds groups for the peptides that none explains. A protein left over joins the group it shares most with."""
    explained = frozenset().union(*(_union(group, peptides) for group in groups))
    groups = groups + parsimony({name: own - explained for name, own in peptides.items() if own - explained})
    homes: dict[str, int] = {}
    for index, group in enumerate(groups):
        homes.update(dict.fromkeys((each for each in _union(group, peptides) if each not in homes), index))
    members = [list(group) for group in groups]
    for name in sorted(peptides.keys() - {each for group in groups for each in group}):
        shared = Counter(homes[each] for each in peptides[name])
        members[max(sorted(shared), key=shared.__getitem__)].append(name)
    return list(map(tuple, members))


def parsimony(peptides: Mapping[str, frozenset[str]]) -> list[Group]:
    """A greedy set cover (Zhang, Chambers and Tabb 2007). Proteins with the same peptides form a group."""
    alike: dict[frozenset[str], list[str]] = {}
    for accession in sorted(peptides):
        alike.setdefault(peptides[accession], []).append(accession)
    # A group's gain only falls, so it needs counting again only when it comes to the top.
    queue = [(-len(own), -len(own), names[0]) for own, names in alike.items()]
    heapq.heapify(queue)
    explained: Counter[str] = Counter()
    chosen: list[frozenset[str]] = []
    while queue:
        counted, size, name = heapq.heappop(queue)
        gain = sum(each not in explained for each in peptides[name])
        if gain == -counted:
            chosen.append(peptides[name])
            explained.update(peptides[name])
        elif gain:
            heapq.heappush(queue, (-gain, size, name))
    needed = []
    for own in reversed(chosen):  # later choices can make an earlier one needless
        if all(explained[each] > 1 for each in own):
            explained.subtract(own)
        else:
            needed.append(tuple(alike[own]))
    return needed[::-1]


def _with_acceptance(document: MzTab) -> tuple[pl.DataFrame, str]:
    """The PSMs with the column `is_accepted`, and words for those that are."""
    text = document["PSM"].text
    psms = psm_table(document, higher_is_better=True)  # no score is needed, so any direction will do

    def column(name: str) -> pl.Expr:
        is_there = name in text.columns
        return pl.lit(
            text[name].cast(pl.Float64, strict=False).gather(psms["row"]) if is_there else 1
        ).fill_null(1)

    passes, which = pl.lit(True), "PSMs of the first rank, without a filter for false discoveries"
    if psms["q_value"].count():
        passes, which = pl.col("q_value") <= _FDR, f"PSMs with a q-value of at most {_FDR}"
    elif "opt_global_pass_threshold" in text.columns:
        passes, which = column("opt_global_pass_threshold") == 1, "PSMs that pass the source's threshold"
    return psms.with_columns(is_accepted=(passes & (column("opt_global_rank") <= 1)).fill_null(False)), which
