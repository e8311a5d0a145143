"""Annealing of a weighted sum of the objectives, by moves on the jobs' critical paths.

Every operation starts when one predecessor ends, so the critical paths form a tree. An arc's
*pressure* is what one tick of delay on it costs: the weights of the jobs whose paths use it. Only
machine arcs under pressure are worth reversing, and as the cost is convex in the completion times,
the pressures give a lower bound on a swap's effect that settles many moves without a decode.
"""

from typing import NamedTuple

import numpy as np

from jssp_mpi.kernels.archive import Archive, masked, offer
from jssp_mpi.kernels.arrays import Floats, Indices, Times, copy, private, signed, unsigned
from jssp_mpi.kernels.compiler import inlined, kernel
from jssp_mpi.kernels.graph import (
    Graph,
    forward,
    job_after,
    job_before,
    load,
    mirrored,
    new_graph,
    save,
    shift,
    update_ends,
)
from jssp_mpi.kernels.meter import Meter, progress, stride, trace_progress
from jssp_mpi.kernels.rng import Rng, below, boltzmann_limit, new_rng
from jssp_mpi.kernels.shop import Shop, Values, objective_values, weighted_sum


class Walk(NamedTuple):
    """`by_job` and `by_machine` are the pressures on the two arcs into each node."""

    shop: Shop
    graph: Graph
    archive: Archive
    rng: Rng
    by_job: Floats
    by_machine: Floats
    pressed: Indices
    kept_end: Times
    completions: Times


def new_walk(shop: Shop, archive: Archive, seed: int) -> Walk:
    graph = new_graph(shop)
    by_job, by_machine = np.zeros((2, len(graph.end)))
    pressed, completions = np.zeros_like(graph.place), private(np.zeros(shop.jobs, np.int64))
    work = (by_job, by_machine, pressed, np.zeros_like(graph.end), completions)
    return Walk(shop, graph, archive, new_rng(seed), *work)


@inlined
def _values(walk: Walk) -> Values:
    for job in range(walk.shop.jobs):
        walk.completions[job] = walk.graph.end[walk.graph.last_of_job[job]]
    return masked(walk.archive, objective_values(walk.shop, walk.completions))


@inlined
def _find_pressures(walk: Walk, weights: Values, makespan: float) -> int:
    """List the nodes whose machine arc is under pressure, and return how many there are."""
    graph, by_job, by_machine = forward(walk.graph), walk.by_job, walk.by_machine
    makespan_weight = weights[0]
    for job in range(walk.shop.jobs):
        completion = walk.completions[job]
        pressure = weights[2] + weights[1] * (completion > walk.shop.due[job])
        if completion == makespan:
            pressure, makespan_weight = pressure + makespan_weight, 0.0
        by_job[job_after(graph, graph.last_of_job[job])] = pressure
    count = unsigned(0)
    for place in range(len(graph.order) - 1, -1, -1):
        node = graph.order[unsigned(place)]
        pressure = by_job[job_after(graph, node)] + by_machine[graph.after[node]]
        on_machine = pressure * (graph.end[graph.before[node]] > graph.end[job_before(graph, node)])
        by_machine[node], by_job[node] = on_machine, pressure - on_machine
        walk.pressed[count] = node
        count += unsigned(on_machine > 0.0)
    return signed(count)


@inlined
def _swap_bound(walk: Walk, node: int) -> float:
    """The least that the cost can rise if `node` goes before its machine predecessor."""
    graph = forward(walk.graph)
    end, passed = graph.end, graph.before[node]
    node_end = max(end[job_before(graph, node)], end[graph.before[passed]]) + graph.duration[node]
    passed_end = max(end[job_before(graph, passed)], node_end) + graph.duration[passed]
    return (
        walk.by_job[job_after(graph, passed)] * (passed_end - end[passed])
        + walk.by_job[job_after(graph, node)] * (node_end - end[node])
        + walk.by_machine[graph.after[node]] * (passed_end - end[node])
    )


@inlined
def _try_swap(walk: Walk, node: int, weights: Values, limit: float) -> bool:
    """Put `node` before its machine predecessor, unless the cost then exceeds `limit`.

    No cycle can arise: the predecessor ends strictly later than the node's job predecessor.
    """
    ahead, back = forward(walk.graph), mirrored(walk.graph)
    passed = ahead.before[node]
    first = signed(ahead.place[passed])
    shift(back, node, passed)
    update_ends(ahead, first)
    if weighted_sum(weights, _values(walk)) <= limit:
        return True
    shift(ahead, node, passed)
    copy(walk.kept_end, ahead.end)
    return False


@kernel
def anneal_weighted(
    walk: Walk, order: Indices, weights: Values, hot: float, cold: float, meter: Meter
) -> None:
    """Cool from `order` and leave the best in it. The archive receives orders of nodes."""
    graph, archive = walk.graph, walk.archive
    load(graph, walk.shop, order)
    cost = best = np.inf
    temperature, until_clock, pressed, moved = hot, 0, 0, True
    while True:
        if moved:
            values = _values(walk)
            cost = weighted_sum(weights, values)
            if cost < best:
                best = cost
                save(graph, order)
            offer(archive, values, graph.order)
            copy(graph.end, walk.kept_end)
            pressed = _find_pressures(walk, weights, values[0])
        if until_clock == 0:
            trace_progress(meter, archive.ideal)
            spent = progress(meter)
            if spent >= 1.0:
                break
            temperature, until_clock = hot * (cold / hot) ** spent, stride(meter, 2 * len(order))
        if pressed == 0:
            break
        until_clock -= 1
        meter.evaluations[0] += 1
        node = walk.pressed[below(walk.rng, pressed)]
        allowed = boltzmann_limit(walk.rng, temperature)
        moved = _swap_bound(walk, node) <= allowed and _try_swap(
            walk, node, weights, cost + allowed
        )
    trace_progress(meter, archive.ideal)
