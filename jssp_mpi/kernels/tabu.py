"""Tabu search for the makespan in the N7 neighbourhood (Zhang, Li, Guan and Rao 2007).

A move takes an operation of a critical block to the block's far end, or takes the one at its near
end inside. Each is ranked by the longest path through the operations that it reorders (Balas and
Vazacopoulos 1998). Those paths are extended from one move to the next, so all the estimates of a
block together cost time linear in its length.
"""

from typing import NamedTuple

import numpy as np

from jssp_mpi.kernels.arrays import Floats, Indices, Times, fill, signed, unsigned
from jssp_mpi.kernels.compiler import inlined, kernel
from jssp_mpi.kernels.graph import (
    Graph,
    forward,
    head,
    is_downstream,
    job_after,
    job_before,
    load,
    makespan,
    mirrored,
    new_graph,
    save,
    shift,
    update_ends,
)
from jssp_mpi.kernels.meter import Meter, progress, stride, trace_progress
from jssp_mpi.kernels.rng import Rng, below, bits, new_rng
from jssp_mpi.kernels.shop import Shop

# A rank is an estimate, with random low bits to break ties. Tabu moves rank after all others.
_NOISE_BITS = 8
_TABU_RANK = 2**62
_NO_RANK = 2**63 - 1
# Precedences are hashed: few are tabu at once, and a collision only forbids one more move.
_TABLE_SIZE = 2**12


class TabuState(NamedTuple):
    """`until` holds the iteration up to which each hashed precedence may not be restored."""

    shop: Shop
    graph: Graph
    rng: Rng
    until: Times
    best_order: Indices
    best: Floats
    shortest_tenure: int
    longest_tenure: int


class Move(NamedTuple):
    """`node` goes behind `anchor` if `step` is 1, and in front of it if -1."""

    rank: int
    node: int
    anchor: int
    step: int


class Moment(NamedTuple):
    iteration: int
    best: int
    noise: int


def new_search(shop: Shop, order: Indices, seed: int, tenure: tuple[int, int]) -> TabuState:
    until = np.zeros(_TABLE_SIZE, np.int64)
    best = np.full(1, np.inf)
    return TabuState(shop, new_graph(shop), new_rng(seed), until, order.copy(), best, *tenure)


@inlined
def _slot(graph: Graph, earlier: int, later: int) -> int:
    if graph.step < 0:
        earlier, later = later, earlier
    return (unsigned(earlier) * unsigned(1237) + unsigned(later)) & unsigned(_TABLE_SIZE - 1)


@inlined
def _is_safe(graph: Graph, node: int, anchor: int) -> bool:
    """Balas and Vazacopoulos's test, and then one that also holds with durations of 0.

    A cycle needs a path from the node's job successor to the anchor.
    """
    successor = job_after(graph, node)
    if successor == anchor:
        return False
    if graph.after[node] != anchor and graph.tail[successor] > graph.tail[anchor]:
        return False
    if graph.tail[successor] - graph.duration[successor] < graph.tail[anchor]:
        return True
    return not is_downstream(graph, anchor, successor)


@inlined
def _is_tabu(search: TabuState, graph: Graph, node: int, anchor: int, iteration: int) -> bool:
    passed = unsigned(anchor)
    while passed != node:
        if search.until[_slot(graph, passed, node)] > iteration:
            return True
        passed = unsigned(graph.before[passed])
    return False


@inlined
def _better(
    search: TabuState,
    graph: Graph,
    now: Moment,
    chosen: Move,
    node: int,
    anchor: int,
    estimate: int,
) -> Move:
    mixed = (unsigned(node) * unsigned(1237) + unsigned(anchor)) * unsigned(now.noise)
    noise = signed(mixed >> unsigned(64 - _NOISE_BITS))
    rank = (estimate << _NOISE_BITS) | noise
    if rank < chosen.rank and _is_safe(graph, node, anchor):
        if estimate >= now.best and _is_tabu(search, graph, node, anchor, now.iteration):
            rank = _TABU_RANK | noise
        if rank < chosen.rank:
            return Move(rank, signed(node), signed(anchor), graph.step)
    return chosen


@inlined
def _moves_to_end(
    search: TabuState,
    graph: Graph,
    now: Moment,
    chosen: Move,
    first: int,
    last: int,
    only_first: bool,
) -> Move:
    """Try each operation of a block behind its last one."""
    end, tail, duration = graph.end, graph.tail, graph.duration
    exit_tail = tail[graph.after[last]]
    # The operations passed: their work, and the longest paths out of, into and through them.
    work = outward = inward = through = 0
    node = unsigned(last)
    while node != first:
        released = end[job_before(graph, node)]
        work += duration[node]
        outward = duration[node] + max(tail[job_after(graph, node)], outward)
        inward = max(inward, released + work)
        through = max(through, released + outward)
        node = unsigned(graph.before[node])
        entry = end[graph.before[node]]
        start = max(max(entry + work, inward), end[job_before(graph, node)])
        own = start + duration[node] + max(tail[job_after(graph, node)], exit_tail)
        if node == first or not only_first:
            estimate = max(max(own, through), entry + outward)
            chosen = _better(search, graph, now, chosen, node, last, estimate)
    return chosen


@inlined
def _moves_inside(
    search: TabuState, graph: Graph, now: Moment, chosen: Move, first: int, last: int
) -> Move:
    """Try the first operation of a block behind each inner one but its neighbour."""
    end, tail, duration = graph.end, graph.tail, graph.duration
    released, own_tail = end[job_before(graph, first)], tail[job_after(graph, first)]
    ready, through = end[graph.before[first]], 0
    neighbour = anchor = graph.after[first]
    while anchor != last:
        ready = max(ready, end[job_before(graph, anchor)]) + duration[anchor]
        through = max(through, ready + tail[job_after(graph, anchor)])
        if anchor != neighbour:
            own = max(ready, released) + duration[first] + max(own_tail, tail[graph.after[anchor]])
            chosen = _better(search, graph, now, chosen, first, anchor, max(own, through))
        anchor = graph.after[anchor]
    return chosen


@inlined
def _critical_job_end(graph: Graph, rng: Rng, length: int) -> int:
    node, seen = unsigned(0), 0
    for candidate in graph.last_of_job:
        if graph.end[candidate] == length:
            seen += 1
            if seen == 1 or below(rng, seen) == 0:
                node = unsigned(candidate)
    return node


@inlined
def _critical_block_start(graph: Graph, rng: Rng, last: int) -> int:
    """Walk back along the machine while the path does; where it forks, toss a coin."""
    node = unsigned(last)
    while True:
        start, previous = head(graph, node), unsigned(graph.before[node])
        if graph.end[previous] != start or start == 0:
            return node
        by_job = job_before(graph, node)
        if graph.end[by_job] == start and (previous == by_job or below(rng, 2) == 0):
            return node
        node = previous


@inlined
def _best_move(search: TabuState, now: Moment, length: int) -> Move:
    ahead, back = forward(search.graph), mirrored(search.graph)
    chosen = Move(_NO_RANK, 0, 0, 0)
    last, closes_path = _critical_job_end(ahead, search.rng, length), True
    while True:
        first = _critical_block_start(ahead, search.rng, last)
        opens_path = head(ahead, first) == 0
        # A new first operation of the path, or a new last one, cannot shorten it.
        if first != last:
            chosen = _moves_to_end(search, ahead, now, chosen, first, last, closes_path)
            if ahead.after[first] != last:
                chosen = _moves_to_end(search, back, now, chosen, last, first, opens_path)
                if not opens_path:
                    chosen = _moves_inside(search, ahead, now, chosen, first, last)
                if not closes_path:
                    chosen = _moves_inside(search, back, now, chosen, last, first)
        if opens_path:
            return chosen
        last, closes_path = job_before(ahead, first), False


@inlined
def _make(search: TabuState, graph: Graph, node: int, anchor: int, until: int) -> None:
    passed = unsigned(anchor)
    while passed != node:
        search.until[_slot(graph, node, passed)] = until
        passed = unsigned(graph.before[passed])
    shift(graph, node, anchor)


@inlined
def _iterate(search: TabuState, iteration: int, best: int, length: int) -> bool:
    """Make one move. False if the critical path offers none."""
    ahead, back = forward(search.graph), mirrored(search.graph)
    move = _best_move(search, Moment(iteration, best, signed(bits(search.rng)) | 1), length)
    if move.step == 0:
        return False
    node, anchor = unsigned(move.node), unsigned(move.anchor)
    one, other = signed(ahead.place[node]), signed(ahead.place[anchor])
    spread = search.longest_tenure - search.shortest_tenure + 1
    until = iteration + 1 + search.shortest_tenure + below(search.rng, spread)
    if move.step > 0:
        _make(search, ahead, node, anchor, until)
    else:
        _make(search, back, node, anchor, until)
    update_ends(ahead, min(one, other))
    update_ends(back, max(one, other))
    return True


@kernel
def tabu_search(
    search: TabuState, order: Indices, meter: Meter, target: int, patience: int
) -> None:
    """Search from `order` until the meter is spent, the makespan is at most `target`, or it has
    not fallen for `patience` iterations. The best of all calls is kept in `search`.
    """
    graph = search.graph
    load(graph, search.shop, order)
    update_ends(mirrored(graph), len(order) - 1)
    fill(search.until, 0)
    length = makespan(graph)
    best, iteration, improved_at, until_clock = length + 1, 0, 0, 0
    while True:
        if length < best:
            best, improved_at = length, iteration
            if length <= search.best[0]:
                search.best[0] = length
                save(graph, search.best_order)
        if best <= target or iteration - improved_at >= patience:
            break
        if until_clock == 0:
            trace_progress(meter, search.best)
            if progress(meter) >= 1.0:
                break
            until_clock = stride(meter, len(order))
        iteration += 1
        until_clock -= 1
        meter.evaluations[0] += 1
        if not _iterate(search, iteration, best, length):
            break
        length = makespan(graph)
    trace_progress(meter, search.best)
