"""StrataCluster's three stages: cores, cores one isotope apart, and satellites and mixtures."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from qcml_generators.clusters._edges import Edges, Nodes, Tolerances, edges_between_cores, edges_within_cores
from qcml_generators.clusters._peaks import Integers
from qcml_sdk import Workers

ROLES = ("core", "satellite", "weak satellite", "mixture")
_CORE, _SATELLITE, _WEAK_SATELLITE, _MIXTURE = range(len(ROLES))
_LEAST_COSINE, _LEAST_LINKED, _LEAST_PROJECTED = 0.8, 0.8, 0.6


class Strata(NamedTuple):
    """For each node."""

    representative: Integers
    """The node that stands for its cluster."""
    role: Integers
    """A position in `ROLES`."""


def stratify(nodes: Nodes, preference: Integers, tolerances: Tolerances, workers: Workers) -> Strata:
    """Cluster the nodes. Between cores of equal size, the one of lower `preference` takes in the other."""
    core_of = _cores(edges_within_cores(nodes, tolerances, workers), len(nodes.mz))
    representatives, core, sizes = np.unique(core_of, return_inverse=True, return_counts=True)
    edges = edges_between_cores(nodes.take(representatives), sizes, tolerances, workers)
    preference = preference[representatives]
    merged = _merged_cores(edges, np.lexsort((preference, -sizes)))
    host, role = _attached(edges, merged, np.bincount(merged[core], minlength=len(sizes)), preference)
    return Strata(representatives[host[merged[core]]], role[merged[core]])


class _Graph:
    """The two-way edges, with their cosines."""

    def __init__(self, edges: Edges, count: int) -> None:
        is_mutual = edges.first_in_second & edges.second_in_first
        first, second, cosine = edges.first[is_mutual], edges.second[is_mutual], edges.cosine[is_mutual]
        sources = np.append(first, second)
        order = np.argsort(sources, kind="stable")
        self._targets, self._cosines = np.append(second, first)[order], np.tile(cosine, 2)[order]
        self._starts = sources[order].searchsorted(np.arange(count + 1)).tolist()
        self.best_cosine = np.zeros(count)
        np.maximum.at(self.best_cosine, sources[order], self._cosines)

    def neighbours(self, node: int) -> Iterator[tuple[int, float]]:
        own = slice(self._starts[node], self._starts[node + 1])
        return zip(self._targets[own].tolist(), self._cosines[own].tolist(), strict=True)

    def cliques(self, seeds: Integers) -> Iterator[dict[int, float]]:
        """Grows one from each seed that is still free. Gives its members, with their summed cosines to the others."""
        taken: set[int] = set()
        for seed in seeds[self.best_cosine[seeds] >= _LEAST_COSINE].tolist():
            if seed not in taken:
                yield self._grown(seed, taken)

    def _grown(self, seed: int, taken: set[int]) -> dict[int, float]:
        members: list[int] = []
        sums, links = {seed: 0.0}, dict[int, int]()
        newest: int | None = seed
        while newest is not None:
            members.append(newest)
            taken.add(newest)
            links.pop(newest, None)
            for other, cosine in self.neighbours(newest):
                sums[other] = sums.get(other, 0.0) + cosine
                if other not in taken:
                    links[other] = links.get(other, 0) + 1
            newest = _best_candidate(sums, links, len(members))
        return {member: sums[member] for member in members}


def _best_candidate(sums: dict[int, float], links: dict[int, int], size: int) -> int | None:
    needed = _LEAST_LINKED * size - 1e-9
    means = [(sums[node] / count, node) for node, count in links.items() if count >= needed]
    mean, node = max(means, default=(0.0, None))
    return node if mean >= _LEAST_COSINE else None


def _cores(edges: Edges, count: int) -> Integers:
    """The representative of each node's core, which is the member most like the others."""
    graph, core_of = _Graph(edges, count), np.arange(count)
    for members in graph.cliques(np.argsort(-graph.best_cosine, kind="stable")):
        core_of[list(members)] = max(members, key=members.__getitem__)
    return core_of


def _merged_cores(edges: Edges, largest_first: Integers) -> Integers:
    """For each core, the one that it joins, or itself."""
    merged = np.arange(len(largest_first))
    for members in _Graph(edges, len(merged)).cliques(largest_first):
        merged[list(members)] = next(iter(members))
    return merged


def _attached(
    edges: Edges, merged: Integers, sizes: Integers, preference: Integers
) -> tuple[Integers, Integers]:
    """For each merged core, the one that it is attached to or itself, and its role there."""
    links = _links(edges, merged)
    is_blend = np.zeros(len(merged), bool)
    is_blend[_blends(links)] = True
    turn = np.argsort(np.lexsort((preference, is_blend, -sizes)))
    in_turn = links[np.argsort(turn[links["host"].to_numpy()], kind="stable")]
    hosts, roles, settled = np.arange(len(merged)), np.full(len(merged), _CORE), set[int]()
    for host, guest, role in in_turn.iter_rows():
        if roles[host] == _CORE and guest not in settled:
            hosts[guest], roles[guest] = host, role
            settled.update((host, guest))
    return hosts, roles


def _links(edges: Edges, merged: Integers) -> pl.DataFrame:
    """Each pair of cores that is close enough, both ways round, with the role that the guest would have."""
    first, second = merged[edges.first], merged[edges.second]
    both_ways = pl.DataFrame(
        {
            "host": np.append(first, second),
            "guest": np.append(second, first),
            "is_subset": np.append(edges.second_in_first, edges.first_in_second),
            "is_superset": np.append(edges.first_in_second, edges.second_in_first),
            # Whole numbers add up to the same in any order.
            "margin": np.rint(np.tile(edges.projected - _LEAST_PROJECTED, 2) * 1e9).astype(np.int64),
        }
    )
    pairs = both_ways.filter(pl.col("host") != pl.col("guest")).group_by("host", "guest")
    links = pairs.agg(pl.col("is_subset", "is_superset").any(), pl.col("margin").sum())
    role = pl.when(~pl.col("is_subset")).then(_MIXTURE).when("is_superset").then(_SATELLITE)
    return links.filter(pl.col("margin") >= 0).select("host", "guest", role=role.otherwise(_WEAK_SATELLITE))


def _blends(links: pl.DataFrame) -> Integers:
    """The cores that contain two others which have no link. As a host, such a core would join two precursors."""
    # Sorted, so that comparing each part with the next one is enough, and takes linear time.
    parts = links.filter(role=_WEAK_SATELLITE).sort("host", "guest")
    pairs = parts.select(blend="host", host="guest", guest=pl.col("guest").shift().over("host")).drop_nulls()
    return pairs.join(links, ["host", "guest"], "anti")["blend"].to_numpy()
