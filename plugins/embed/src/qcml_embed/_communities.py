"""Hub-and-spoke communities of embedded spectra, and the radius that leaves 1% of them mixed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qcml_embed._features import Floats, Numbers

ALONE = -1
_MOST_MIXED, _RADII_TRIED = 0.01, 50
_DISTANCES_AT_ONCE = 4_000_000


class Graph(NamedTuple):
    """Each point's nearest neighbours within some radius, the nearest first."""

    points: Floats
    neighbours: list[Numbers]
    distances: list[Floats]
    limit: int
    """The most neighbours that a point may have."""


def neighbour_graph(points: Floats, radius: float, limit: int) -> Graph:
    """Exact, so the time grows with the square of the number of points."""
    graph = Graph(points, [], [], limit)
    for point, squares in zip(points, _squared_distances(points), strict=True):
        # The quick form rounds, so it only preselects.
        near = np.flatnonzero(squares <= radius**2 + 1e-9)
        if len(near) > limit:
            near = near[squares[near] <= np.partition(squares[near], limit - 1)[limit - 1] + 1e-9]
        distances = np.linalg.norm(points[near] - point, axis=1)
        order = distances.argsort(kind="stable")[: min(limit, int((distances <= radius).sum()))]
        graph.neighbours.append(near[order])
        graph.distances.append(distances[order])
    return graph


def _squared_distances(points: Floats) -> Iterator[Floats]:
    """From each point to all, with infinity for itself."""
    lengths = (points**2).sum(axis=1)
    step = 1 + _DISTANCES_AT_ONCE // len(points)
    for start in range(0, len(points), step):
        rows = np.arange(start, min(start + step, len(points)))
        squares = lengths[rows, None] + lengths - 2 * points[rows] @ points.T
        squares[rows - start, rows] = np.inf
        yield from squares


def hubs(graph: Graph, radius: float) -> Numbers:
    """Each point's hub, which for a hub is itself; `ALONE` outside all communities."""
    degree = np.array([each.searchsorted(radius, "right") for each in graph.distances])
    linked = np.flatnonzero(degree)
    mean = [graph.distances[point][: degree[point]].mean() for point in linked]
    hub = np.full(len(degree), ALONE)
    for point in linked[np.lexsort((mean, -degree[linked]))]:
        if hub[point] == ALONE:
            near = graph.neighbours[point][: degree[point]]
            if len(free := near[hub[near] == ALONE]):
                hub[free] = hub[point] = point
    # A hub takes all free points within the radius, so only a full list can have missed another hub.
    if degree.max() == graph.limit:
        _merge(hub, graph.points, degree, radius)
    return hub


def _merge(hub: Numbers, points: Floats, degree: Numbers, radius: float) -> None:
    """A hub joins the nearest one of at least its degree. Its spokes follow if they are near enough."""
    remaining = np.flatnonzero(hub == np.arange(len(hub)))
    for small in remaining[degree[remaining].argsort(kind="stable")]:
        rivals = remaining[(degree[remaining] >= degree[small]) & (remaining != small)]
        distances = np.linalg.norm(points[rivals] - points[small], axis=1)
        if len(rivals) and distances.min() <= radius:
            large, members = rivals[distances.argmin()], np.flatnonzero(hub == small)
            is_near = np.linalg.norm(points[members] - points[large], axis=1) <= radius
            hub[members] = np.where(is_near, large, ALONE)
            remaining = remaining[remaining != small]


def purity(hub: Numbers, sequences: Numbers) -> tuple[int, int]:
    """The communities with an identified spectrum, and those with several sequences. Sequence 0 is none."""
    is_counted = (hub != ALONE) & (sequences > 0)
    size = sequences.max() + 1
    distinct = np.bincount(np.unique(hub[is_counted] * size + sequences[is_counted]) // size)
    return int((distinct > 0).sum()), int((distinct > 1).sum())


def by_one_percent_rule(points: Floats, sequences: Numbers, limit: int) -> tuple[float, Numbers] | None:
    """The greatest of the radii tried that leaves at most 1% mixed, with its hubs."""
    nearest = np.sqrt(np.maximum([squares.min() for squares in _squared_distances(points)], 0))
    radii = np.unique(np.quantile(nearest, np.linspace(0, 1, _RADII_TRIED + 1)[1:])) + 1e-6
    graph = neighbour_graph(points, radii[-1], limit)
    for radius in radii[::-1]:
        hub = hubs(graph, radius)
        identified, mixed = purity(hub, sequences)
        if identified and mixed <= _MOST_MIXED * identified:
            return float(radius), hub
    return None
