"""Every semi-active schedule of a tiny instance, in plain Python."""

from fractions import Fraction


def objective_values(instance, completions):
    factor = Fraction(str(instance.due_date_factor))
    dues = [factor * sum(duration for _, duration in route) for route in instance.jobs]
    return {
        "makespan": max(completions),
        "total_tardiness": float(
            sum(max(0, c - d) for c, d in zip(completions, dues, strict=True))
        ),
        "total_flow_time": sum(completions),
    }


def all_completions(instance):
    jobs = instance.jobs
    states = {((0,) * len(jobs), (0,) * len(jobs), (0,) * instance.machine_count)}
    for _ in range(instance.operation_count):
        states = {
            (_with(done, job, done[job] + 1), _with(ready, job, end), _with(free, machine, end))
            for done, ready, free in states
            for job, route in enumerate(jobs)
            if done[job] < len(route)
            for machine, duration in [route[done[job]]]
            for end in [max(ready[job], free[machine]) + duration]
        }
    return {ready for _, ready, _ in states}


def exact_front(instance, objectives):
    values = [objective_values(instance, ready) for ready in all_completions(instance)]
    points = {tuple(value[name] for name in objectives) for value in values}
    return sorted(p for p in points if not any(dominates(q, p) for q in points))


def dominates(one, other):
    return one != other and all(a <= b for a, b in zip(one, other, strict=True))


def _with(items, index, value):
    return (*items[:index], value, *items[index + 1 :])
