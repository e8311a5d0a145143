"""The disjunctive graph of one solution: machine links, a topological order, heads and tails.

Operations are *nodes*, numbered with a gap before and after each job. A node's job neighbours
are then simply the numbers beside it, and a gap, like node 0, stands for "none" and has times
of 0. Every function is written for the forward direction; on `mirrored(graph)` it works backward.
"""

from typing import NamedTuple

import numpy as np

from jssp_mpi.kernels.arrays import Indices, Times, fill, signed, span, unsigned
from jssp_mpi.kernels.compiler import inlined
from jssp_mpi.kernels.shop import Shop


class Graph(NamedTuple):
    """`end` is a node's head plus its duration; `tail` includes the duration too."""

    step: int
    before: Indices
    after: Indices
    end: Times
    tail: Times
    duration: Times
    order: Indices
    place: Indices
    last_of_job: Indices
    node_of: Indices
    operation_of: Indices
    dragged: Indices
    spare: Indices


def new_graph(shop: Shop) -> Graph:
    operations = np.arange(len(shop.job), dtype=np.uint32)
    node_of = operations + shop.job + 1
    nodes = len(operations) + shop.jobs + 1
    before, after, order, place, operation_of, dragged, spare = np.zeros((7, nodes), np.uint32)
    end, tail, duration = np.zeros((3, nodes), np.int64)
    duration[node_of], operation_of[node_of] = shop.duration, operations
    last_of_job = node_of[shop.job_offsets[1:] - 1]
    order = order[: len(operations)]
    links_and_times = (before, after, end, tail, duration)
    return Graph(
        1, *links_and_times, order, place, last_of_job, node_of, operation_of, dragged, spare
    )


@inlined
def forward(graph: Graph) -> Graph:
    """The same graph, with a direction that the compiler knows."""
    return Graph(1, *graph[1:])


@inlined
def mirrored(graph: Graph) -> Graph:
    return Graph(-1, graph.after, graph.before, graph.tail, graph.end, *graph[5:])


@inlined
def job_before(graph: Graph, node: int) -> int:
    return unsigned(node) - unsigned(graph.step)


@inlined
def job_after(graph: Graph, node: int) -> int:
    return unsigned(node) + unsigned(graph.step)


@inlined
def head(graph: Graph, node: int) -> int:
    return graph.end[node] - graph.duration[node]


@inlined
def update_ends(graph: Graph, first: int) -> None:
    """Redo the heads from place `first` of the order to its far end."""
    end, place = graph.end, unsigned(first)
    for _ in range(len(graph.order) - first if graph.step > 0 else first + 1):
        node = graph.order[place]
        end[node] = (
            max(end[job_before(graph, node)], end[graph.before[node]]) + graph.duration[node]
        )
        place += unsigned(graph.step)


@inlined
def makespan(graph: Graph) -> int:
    latest = 0
    for node in graph.last_of_job:
        latest = max(latest, graph.end[node])
    return latest


@inlined
def load(graph: Graph, shop: Shop, order: Indices) -> None:
    """Take on an order of operations, and compute its heads."""
    last_on = graph.spare
    fill(last_on, 0)
    for place in span(0, len(order)):
        machine = unsigned(shop.machine[order[place]] - shop.jobs)
        node = graph.node_of[order[place]]
        graph.order[place], graph.place[node] = node, place
        graph.before[node], graph.after[node] = last_on[machine], 0
        graph.after[last_on[machine]] = last_on[machine] = node
    update_ends(forward(graph), 0)


@inlined
def save(graph: Graph, order: Indices) -> None:
    for place in span(0, len(order)):
        order[place] = graph.operation_of[graph.order[place]]


@inlined
def is_downstream(graph: Graph, node: int, origin: int) -> bool:
    """False if heads and the order rule out a path from `origin` to `node`."""
    ahead = (signed(graph.place[node]) - signed(graph.place[origin])) * graph.step
    return ahead == 0 or (ahead > 0 and graph.end[origin] <= head(graph, node))


@inlined
def shift(graph: Graph, node: int, anchor: int) -> None:
    """Put `node` right after `anchor`, a later operation of its machine. Times are not redone."""
    before, after = graph.before, graph.after
    after[before[node]], before[after[node]] = after[node], before[node]
    before[node], after[node] = anchor, after[anchor]
    before[after[anchor]] = node
    after[anchor] = node
    _repair_order(graph, node, anchor)


@inlined
def _repair_order(graph: Graph, node: int, anchor: int) -> None:
    """What follows from `node` is dragged behind `anchor` with it."""
    order, dragged, spare, step = graph.order, graph.dragged, graph.spare, unsigned(graph.step)
    read = write = unsigned(graph.place[node])
    last = unsigned(graph.place[anchor])
    spare[0], dragged[node], count = node, 1, unsigned(1)
    while read != last:
        read += step
        other = order[read]
        # Both lists are written and one advances: a branch here could not be predicted.
        follows = unsigned(dragged[job_before(graph, other)] | dragged[graph.before[other]])
        dragged[other] = follows
        spare[count] = order[write] = other
        graph.place[other] = write
        count += follows
        write += step * (unsigned(1) - follows)
    for index in span(0, count):
        other = spare[index]
        order[write], graph.place[other], dragged[other] = other, write, 0
        write += step
