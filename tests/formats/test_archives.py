import bz2
import gzip
import io
import struct
import tarfile
import tracemalloc
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jssp_mpi.errors import InputError
from jssp_mpi.formats import archives, detect
from jssp_mpi.formats.loading import load_instance, load_instances

SHOP, JOBS = "2 2\n0 3 1 2\n1 4 0 1\n", [[(0, 3), (1, 2)], [(1, 4), (0, 1)]]
OTHER = "1 1\n0 5\n"
TOO_LARGE = archives.MAX_FILE_BYTES + 1


def zipped(members, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method, compresslevel=1)
    return stream.getvalue()


def with_directory_field(archive, offset, layout, value):
    data = bytearray(archive)
    struct.pack_into(layout, data, data.rindex(b"PK\x01\x02") + offset, value)
    return bytes(data)


def tarred(text):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w") as archive:
        entry = tarfile.TarInfo("a.txt")
        entry.size = len(text)
        archive.addfile(entry, io.BytesIO(text.encode()))
    return stream.getvalue()


def workbook():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in (["job", "machine", "duration"], ["A", "Saw", 5]):
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("file", "content", "name"),
    [
        ("plant.txt.gz", gzip.compress(SHOP.encode("utf-16"), mtime=0), "plant"),
        ("plant-1.5.gz", gzip.compress(SHOP.encode(), mtime=0), "plant-1.5"),
        ("dct-plant.zip", zipped({"plant": SHOP}), "dct-plant"),
        ("plant.txt", zipped({"./a.txt": SHOP}, zipfile.ZIP_STORED), "plant"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_lone_packed_instance_is_named_after_the_file(tmp_path, file, content, name):
    (tmp_path / file).write_bytes(content)
    instance = load_instance(tmp_path / file)
    assert (instance.name, instance.jobs) == (name, JOBS)


def test_litter_is_skipped(load):
    litter = ["set/", "__MACOSX/set/._a.txt", "set/.DS_Store", "Thumbs.db", "README.md", "~$a.xlsx"]
    assert load(zipped({**dict.fromkeys(litter, b"\0\5"), "set/a.txt": SHOP})).jobs == JOBS


def test_several_members_are_a_collection(tmp_path):
    def names(members):
        (tmp_path / "set.zip").write_bytes(zipped(members))
        return [each.name for each in load_instances("set.zip", folder=tmp_path)]

    two = f"{SHOP}next\n{OTHER}"
    members = {"s10.txt": SHOP, "s2.txt": OTHER, "t.txt": two, "u.xlsx": workbook()}
    assert names(members) == ["s2", "s10", "t-1", "t-2", "u"]
    assert load_instance(tmp_path / "set.zip:t-1").jobs == JOBS
    assert names({"a/s.txt": SHOP, "b\\s.txt": OTHER}) == ["a-s.txt", "b-s.txt"]


@pytest.mark.parametrize("pick", ["good", "good.txt", "set/good.txt"])
@pytest.mark.parametrize("others", [{}, {"set/bad.txt": "nonsense"}])
def test_a_picked_member_is_read_alone(load, pick, others):
    instance = load(zipped({"set/good.txt": SHOP, **others}), pick)
    assert (instance.name, instance.jobs) == ("good", JOBS)


def test_a_packed_workbook_is_a_workbook(load):
    for packed in (zipped({"a.xlsx": workbook()}), gzip.compress(workbook())):
        assert load(packed, format="xlsx").machine_names == ("Saw",)


def test_errors_and_warnings_name_the_member_and_line(load, refusal, caplog):
    error = refusal(zipped({"a.txt": SHOP, "set/b\x1b.txt": SHOP.replace("4", "-4")}))
    assert str(error).endswith("shop:set/b?.txt, line 3: the duration -4 is negative")
    load(zipped({"a.csv": "job,machine,duration,colour\nA,Saw,1,red\n"}))
    assert "shop:a.csv: not using the columns 'colour'" in caplog.text


REFUSED = {
    "no instance file": zipped({}),
    "zip archive or xlsx workbook is damaged": zipped({"a": SHOP})[:-30],
    "archive is damaged": zipped({"a": SHOP}, zipfile.ZIP_STORED).replace(b"0 3", b"0 4"),
    "gzip file is damaged": gzip.compress(SHOP.encode())[:-5],
    "password": with_directory_field(zipped({"a": SHOP}), 8, "<H", 1),
    "bzip2, not deflate": zipped({"a": SHOP}, zipfile.ZIP_BZIP2),
    "limit of 128 MiB": with_directory_field(zipped({"a": SHOP}), 24, "<I", TOO_LARGE),
    "inside an archive": zipped({"a.zip": zipped({"a": SHOP})}),
    "unpack the outer one": gzip.compress(gzip.compress(SHOP.encode())),
    "tar archive": gzip.compress(tarred(SHOP)),
    "bzip2; unpack": bz2.compress(SHOP.encode()),
    "too many files": b"PK\x03\x04" + b"PK\x01\x02" * (archives.MAX_ARCHIVE_MEMBERS + 1),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_bad_archives_are_refused_with_their_cause(refusal, cause):
    assert cause in refusal(REFUSED[cause]).cause


def test_unpacking_stops_at_the_limit(refusal, monkeypatch):
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 2**20)
    blanks = b" " * 2**25
    understated = with_directory_field(zipped({"a": blanks}), 24, "<I", 100)
    bombs = {"limit of 1 MiB": gzip.compress(blanks, 1), "damaged": understated}
    tracemalloc.start()
    try:
        for cause, bomb in bombs.items():
            assert cause in refusal(bomb).cause
        assert tracemalloc.get_traced_memory()[1] < len(blanks) / 4
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("module", "limit", "value"),
    [(archives, "MAX_FILE_BYTES", 5000), (detect, "MAX_OPERATIONS", 7)],
)
def test_limits_apply_to_all_members_together(load, refusal, monkeypatch, module, limit, value):
    monkeypatch.setattr(module, limit, value)
    archive = zipped({"a": SHOP + " " * 3000, "b": SHOP + " " * 3000})
    assert "pick one file" in refusal(archive).cause
    assert load(archive, "b").jobs == JOBS


@given(st.data(), st.sampled_from([zipped({"a": SHOP}), gzip.compress(SHOP.encode(), mtime=0)]))
def test_a_changed_byte_never_gives_another_shop(load, data, packed):
    damaged = bytearray(packed)
    damaged[data.draw(st.integers(0, len(packed) - 1))] ^= data.draw(st.integers(1, 255))
    try:
        assert load(bytes(damaged)).jobs == JOBS
    except InputError as error:
        assert "shop" in str(error)
