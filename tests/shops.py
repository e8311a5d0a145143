"""Random irregular instances for property tests."""

from hypothesis import strategies as st

from jssp_mpi.problem.instance import Instance


@st.composite
def irregular_instances(draw, max_jobs=6, max_length=6, max_machines=4):
    """Ragged jobs, revisited machines and many zero durations."""
    machines = st.integers(0, draw(st.integers(1, max_machines)) - 1)
    durations = st.one_of(st.just(0), st.integers(0, 3), st.integers(1, 30))
    route = st.lists(st.tuples(machines, durations), min_size=1, max_size=max_length)
    routes = draw(st.lists(route, min_size=1, max_size=max_jobs))
    return Instance.from_jobs(routes, due_date_factor=draw(st.sampled_from([1.0, 1.3, 1.5])))
