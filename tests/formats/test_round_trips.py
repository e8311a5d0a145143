"""Writers of each format that share nothing with the readers, and random damage."""

import io
import json
import random
import zipfile
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shops import irregular_instances

from jssp_mpi.errors import InputError
from jssp_mpi.formats.catalogue import built_in


def standard(routes, machines, end=""):
    rows = (" ".join(f"{m} {d}" for m, d in route) + end for route in routes)
    return "\n".join([f"{len(routes)} {machines}", *rows, ""]).encode()


def end_marked(routes, machines):
    return standard(routes, machines, " -1 -1")


def collection(routes, machines):
    return b"Prose.\n+++\ninstance one\n+++\nA shop\n" + standard(routes, machines) + b"+++\n"


def taillard(routes, machines):
    times = (" ".join(str(d) for _, d in route) for route in routes)
    order = (" ".join(str(m + 1) for m, _ in route) for route in routes)
    return "\n".join([f"{len(routes)} {machines}", "Times", *times, "Machines", *order]).encode()


def operations(routes):
    return [(j, k, m, d) for j, route in enumerate(routes) for k, (m, d) in enumerate(route)]


def jsplib(routes, machines):
    data = [
        {"job": j, "operation": k, "machine": m, "duration": float(d)}
        for j, k, m, d in reversed(operations(routes))
    ]
    return json.dumps({"jobs": len(routes), "machines": machines, "data": data}, indent=1).encode()


def table(routes, machines):
    rows = (",".join(map(str, row)) for row in operations(routes))
    return "\n".join(["job,step,machine,duration", *rows]).encode()


def european_table(routes, machines):
    return table(routes, machines).decode().replace(",", ";").replace(".", ",").encode("utf-16")


def xlsx(routes, machines):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in [("job", "step", "machine", "duration"), *operations(routes)]:
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


WRITERS = [standard, end_marked, collection, jsplib, table, european_table, xlsx]


def in_units(instance):
    return [
        [(int(instance.machine_name(m)), Decimal(d) / instance.ticks_per_unit) for m, d in route]
        for route in instance.jobs
    ]


@pytest.mark.parametrize("write", WRITERS)
@given(instance=irregular_instances(max_jobs=4), scale=st.sampled_from([1, 10, 1000]))
def test_irregular_shops_round_trip(load, write, instance, scale):
    routes = [[(m, Decimal(d) / scale) for m, d in route] for route in instance.jobs]
    assert in_units(load(write(routes, instance.machine_count))) == routes


@given(st.data(), st.integers(1, 5), st.integers(1, 5))
def test_full_shops_round_trip_through_taillards_layout(load, data, jobs, machines):
    orders = [data.draw(st.permutations(range(machines))) for _ in range(jobs)]
    routes = [[(m, data.draw(st.integers(0, 9))) for m in order] for order in orders]
    headed = taillard(routes, machines)
    assert load(headed).jobs == routes
    bare = headed.replace(b"Times\n", b"").replace(b"Machines\n", b"")
    assert load(bare, format="taillard").jobs == routes
    try:
        assert load(bare).jobs == routes
    except InputError as error:
        assert "more than one valid reading" in error.cause


SCRAPS = [
    *(bytes([byte]) for byte in b'\n\r\t\0 ",;.-#:[]{}<>e09\xff\x81'),
    *(text.encode() for text in ("²", "٣", "1e999", "9" * 30, "-1 -1", "Times", "null", "\x85")),
]


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 0, 1, 1, 5, 40, len(data)])
        data = data[:start] + rng.choice([b"", data[start:end] * 2, *SCRAPS]) + data[end:]
    return data


def damaged_inside(data, rng):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream, "w") as new:
        victim = rng.choice(["xl/worksheets/sheet1.xml"] * 9 + old.namelist())
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), rng) if name == victim else old.read(name))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("write", "damage"),
    [*((write, damaged) for write in [*WRITERS, taillard]), (xlsx, damaged_inside)],
)
def test_damage_gives_an_instance_or_our_error(load, write, damage):
    rng, clean, refused = random.Random(1), write(built_in("ft06").jobs, 6), 0
    for _ in range(200):
        try:
            assert load(damage(clean, rng)).operation_count > 0
        except InputError as error:
            assert "shop" in str(error)
            refused += 1
    assert refused > 50


@pytest.mark.parametrize("write", [standard, end_marked, taillard, jsplib])
def test_no_cut_of_a_counted_file_passes(load, write):
    clean = write(built_in("ft06").jobs, 6).rstrip()
    for length in range(0, len(clean), 1 + len(clean) // 300):
        with pytest.raises(InputError):
            load(clean[:length])
