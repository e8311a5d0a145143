"""Evaluation of orders that come from outside the kernels, and so are checked first."""

from jssp_mpi.kernels.archive import Archive, masked, offer
from jssp_mpi.kernels.arrays import Indices, Times, fill
from jssp_mpi.kernels.compiler import kernel
from jssp_mpi.kernels.meter import Meter, trace_progress
from jssp_mpi.kernels.shop import Shop, Values, append, objective_values


@kernel
def evaluate_order(
    shop: Shop, order: Indices, scratch: Times, archive: Archive, meter: Meter
) -> tuple[int, Values]:
    """Returns the first place that breaks a job's sequence, or -1 and the values.

    `scratch` has room for the resources and the jobs.
    """
    ready, done = scratch[: shop.resources], scratch[shop.resources :]
    fill(scratch, 0)
    for place, operation in enumerate(order):
        if operation >= len(order):
            return place, (0.0, 0.0, 0.0)
        job = shop.job[operation]
        if operation != shop.job_offsets[job] + done[job]:
            return place, (0.0, 0.0, 0.0)
        done[job] += 1
        append(shop, ready, operation)
    values = objective_values(shop, ready)
    meter.evaluations[0] += 1
    offer(archive, masked(archive, values), order)
    trace_progress(meter, archive.ideal)
    return -1, values
