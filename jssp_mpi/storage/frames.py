"""The container format of the journal and of the batches file: a sequence of checksummed frames.

Frames are only ever appended, so the file survives a kill at any moment. This module does not know
what a frame means: `journal` and `batches` define that.
"""

import os
import struct
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

from jssp_mpi.storage.disk import sync_folder, write_all

_TITLE = b"jssp-mpi log 1 "
_MARK = b"\x89JSF"
# A frame starts with the mark and a checksum of the rest of this header and of the head. Then come
# the frame's kind, the size of its head, the size of its body and the checksum of its body.
_HEADER = struct.Struct("<4sIcIQI")
_CHECKED = struct.Struct("<cIQI")
_SEARCH_BYTES = 1 << 20
_SYNC_SECONDS = 0.25
# A power cut damages only the end of the file, so a quick scan checks the bodies there alone.
_TAIL_BYTES = 32 << 20


class Frame(NamedTuple):
    """`head` is read by every scan. The body, which ends at `end`, is read on demand."""

    offset: int
    kind: bytes
    head: bytes
    end: int
    body_size: int
    body_checksum: int


class FrameReader:
    """A file of frames as it was when opened. `identity` is None if it is another kind of file."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("rb", buffering=1 << 16)
        self.size = os.fstat(self._file.fileno()).st_size
        line = self._file.readline(256)
        whole = line.startswith(_TITLE) and line.endswith(b"\n")
        self.identity = line[len(_TITLE) : -1].decode("latin-1") if whole else None
        self.never_begun = not whole and line[: len(_TITLE)] == _TITLE[: len(line)]
        self._start = len(line)
        self.end = self._start
        self.damaged_stretches = 0

    def frames(self, thorough: bool = False) -> Iterator[Frame]:
        """Yield the undamaged frames. Afterwards `end` is where the last of them stops."""
        checked_from = 0 if thorough else self.size - _TAIL_BYTES
        self.end, self.damaged_stretches = self._start, 0
        offset = self._start
        while offset < self.size:
            frame = self.frame_at(offset)
            if frame is None or (frame.end > checked_from and self.body(frame) is None):
                offset = self._next_mark(offset + 1)
                continue
            self.damaged_stretches += offset != self.end
            offset = self.end = frame.end
            yield frame

    def frame_at(self, offset: int) -> Frame | None:
        self._file.seek(offset)
        header = self._file.read(_HEADER.size)
        if len(header) < _HEADER.size:
            return None
        mark, checksum, kind, head_size, body_size, body_checksum = _HEADER.unpack(header)
        end = offset + _HEADER.size + head_size + body_size
        if mark != _MARK or end > self.size:
            return None
        head = self._file.read(head_size)
        if crc32(head, crc32(header[-_CHECKED.size :])) != checksum:
            return None
        return Frame(offset, kind, head, end, body_size, body_checksum)

    def body(self, frame: Frame) -> bytes | None:
        self._file.seek(frame.end - frame.body_size)
        body = self._file.read(frame.body_size)
        return body if crc32(body) == frame.body_checksum else None

    def close(self) -> None:
        self._file.close()

    def _next_mark(self, offset: int) -> int:
        while offset < self.size:
            self._file.seek(offset)
            found = self._file.read(_SEARCH_BYTES + len(_MARK)).find(_MARK)
            if found >= 0:
                return offset + found
            offset += _SEARCH_BYTES
        return self.size


def open_frames(path: Path) -> FrameReader | None:
    try:
        return FrameReader(path)
    except FileNotFoundError:
        return None


class FrameWriter:
    """Starts a new file of frames, or carries on at `end` and cuts off any half-written frame.

    A frame is safe from a kill once `append` returns. A thread then forces it to the disk, so
    that the caller never waits for a slow file server.
    """

    def __init__(self, path: Path, identity: str, end: int | None = None) -> None:
        flags = os.O_WRONLY | (os.O_CREAT | os.O_EXCL if end is None else 0)
        self._descriptor = os.open(path, flags, 0o666)
        title = _TITLE + identity.encode() + b"\n"
        self.size = len(title) if end is None else end
        try:
            if end is None:
                write_all(self._descriptor, title, 0)
                os.fsync(self._descriptor)
                sync_folder(path)
            else:
                os.ftruncate(self._descriptor, end)
        except OSError:
            os.close(self._descriptor)
            if end is None:
                path.unlink()
            raise
        self._sync_error: OSError | None = None
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._keep_synced, args=(self.size,), daemon=True)
        self._syncer.start()

    def append(self, kind: bytes, head: bytes, body: bytes = b"") -> int:
        """Return the frame's offset."""
        if self._sync_error is not None:
            raise self._sync_error
        checked = _CHECKED.pack(kind, len(head), len(body), crc32(body))
        checksum = crc32(head, crc32(checked)).to_bytes(4, "little")
        frame = b"".join((_MARK, checksum, checked, head, body))
        offset = self.size
        try:
            write_all(self._descriptor, frame, offset)
        except OSError:
            with suppress(OSError):
                os.ftruncate(self._descriptor, offset)
            raise
        self.size += len(frame)
        return offset

    def close(self) -> None:
        self._closing.set()
        self._syncer.join()
        os.close(self._descriptor)
        if self._sync_error is not None:
            raise self._sync_error

    def _keep_synced(self, synced: int) -> None:
        closing = False
        while not closing:
            closing = self._closing.wait(_SYNC_SECONDS)
            if synced != self.size:
                synced = self.size
                try:
                    os.fsync(self._descriptor)
                except OSError as error:
                    self._sync_error = error
                    return
