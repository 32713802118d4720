"""Open whatever holds logs, known by its content: a folder, an archive, a spreadsheet, a table or plain text."""

from __future__ import annotations

import os
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

from ....operators._base import InputError
from .documents import as_lines, is_document, sheets
from .streams import AsFile, Member, RawInput, Stream, Unpacked, cut_off
from .table_files import read_table, said_by
from .text import TextInput, is_binary

_DEEPEST = 3
_HEAD = 4096
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_MAGICS = {
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
    b"PAR1": "Parquet",
    b"ARROW1": "Arrow",
    b"\xff\xff\xff\xff": "Arrow",
}
_NO_DATA = re.compile(
    r"(^|/)(\.[^./][^/]*|__macosx|_success|_temporary|_(common_|spark_)?metadata|_delta_log|_(started|committed)_[^/]*)(/|$)"
    r"|(^|/)(read_?me|licen[cs]e|copying|citation|meta\.|ent\.|thumbs\.db|(nodes|vertices|gprops)\.)[^/]*$|_\$folder\$$"
    r"|\.(md|rst|html?|pdf|docx?|png|jpe?g|svg|bib|py|r|m|sh|ipynb|crc)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Found:
    """One log: text, or an Arrow table. It must be read before the next is asked for."""

    name: str
    content: Any
    unit: str = "line"  # what its positions count
    among_others: bool = False
    said: dict[str, Any] = field(default_factory=dict)  # reading options that it states itself
    partition: dict[str, str] = field(default_factory=dict)  # from folders such as `date=2024-01-01`


def container_of(head: bytes) -> str | None:
    """The kind of content that cannot be read line by line."""
    if head[257:262] == b"ustar":
        return "tar"
    kind = next((kind for magic, kind in _MAGICS.items() if head.startswith(magic)), None)
    return kind if kind and (kind == "zip" or is_binary(head)) else None


@dataclass(frozen=True)
class Opener:
    encoding: str | None
    pass_over: Callable[[str], None]  # hears the names of files that hold no data
    opened: Callable[[RawInput], None]

    def logs_at(self, path: str, among_others: bool = False) -> Iterator[Found]:
        if path != "-" and os.path.isdir(path):
            for file in sorted(file for file in Path(path).rglob("*") if file.is_file()):
                if self._is_data(inner := file.relative_to(path).as_posix(), str(file)):
                    yield from _partitioned(self.logs_at(str(file), among_others=True), f"{Path(path).name}/{inner}")
            return
        with closing(RawInput(path)) as raw:
            self.opened(raw)
            yield from self.logs_in(Unpacked(raw), among_others)

    def logs_in(self, stream: Unpacked, among_others: bool = False) -> Iterator[Found]:
        while stream.peek(_HEAD) and stream.layers and (inner := Unpacked(stream)).peek(_HEAD):
            self._check_depth(inner)
            if inner.layers == stream.layers:
                stream = inner
                break
            stream = inner  # compressed twice, as some downloads are
        head = stream.peek(_HEAD)
        kind = container_of(head)
        if kind == "tar":
            yield from self._tar(stream)
        elif kind == "zip":
            with _seekable(stream) as file:
                yield from self._zip(stream, file, among_others)
        elif kind:
            with _seekable(stream) as file:
                table = read_table(file, kind, stream.name)
                yield Found(stream.name, table, "row", among_others, said_by(table))
        elif is_document(head):
            file, unit, time_unit = as_lines(TextInput(stream, self.encoding))
            text = TextInput(
                Unpacked(Member(stream.name, file, stream, "a graph" if unit == "spell" else "JSON")), None
            )
            yield Found(stream.name, text, unit, among_others, {"time_unit": time_unit})
        else:
            yield Found(stream.name, TextInput(stream, self.encoding), "line", among_others)

    def _is_data(self, inner_name: str, name: str) -> bool:
        if passed := _NO_DATA.search(inner_name):
            self.pass_over(name)
        return not passed

    def _check_depth(self, stream: Stream) -> None:
        if len(stream.layers) > 2 * _DEEPEST:
            raise InputError(f"{stream.name} is packed more than {2 * _DEEPEST} layers deep. Unpack it yourself.")

    def _member(self, archive: Stream, name: str, file: Any, kind: str) -> Iterator[Found]:
        member = Member(f"{archive.name}/{name}", file, archive, kind)
        self._check_depth(member)
        yield from _partitioned(self.logs_in(Unpacked(member), among_others=True), name)

    def _tar(self, stream: Stream) -> Iterator[Found]:
        class Entry(tarfile.TarInfo):
            """tarfile takes a cut-off or damaged header for the archive's end."""

            @classmethod
            def fromtarfile(cls, tarfile: Any) -> Any:
                try:
                    return super().fromtarfile(tarfile)
                except tar_header_error as error:
                    if type(error).__name__ != "EOFHeaderError":
                        raise cut_off(stream.name, error) from None
                    raise

        tar_header_error = tarfile.HeaderError
        file = AsFile(stream)
        with _guarded(stream.name), tarfile.open(fileobj=file, mode="r|", tarinfo=Entry, bufsize=2**18) as archive:
            for entry in archive:
                if entry.isfile() and self._is_data(entry.name, f"{stream.name}/{entry.name}"):
                    yield from self._member(
                        stream, entry.name, _Guarded(archive.extractfile(entry), stream.name), "tar"
                    )
        while file.read():  # the compression's checksum comes last
            pass

    def _zip(self, stream: Stream, file: IO[bytes], among_others: bool) -> Iterator[Found]:
        with _guarded(stream.name):
            archive = zipfile.ZipFile(file)
        if "xl/workbook.xml" in archive.namelist():
            stream.raw.count_unpacked(sum(entry.file_size for entry in archive.infolist()))
            for title, text, several in sheets(file, stream.name):
                name = f"{stream.name}, sheet {title!r}"
                yield Found(
                    name, TextInput(Unpacked(Member(name, text, stream, "xlsx")), None), "row", several or among_others
                )
            return
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            if not entry.filename.endswith("/") and self._is_data(entry.filename, f"{stream.name}/{entry.filename}"):
                with _guarded(stream.name):
                    member = archive.open(entry)
                yield from self._member(stream, entry.filename, _Guarded(member, stream.name), "zip")


def _partitioned(logs: Iterator[Found], path: str) -> Iterator[Found]:
    """Spark and Hive take a column out of the files, and put its value in their folders' names."""
    pairs = (folder.partition("=") for folder in path.split("/")[:-1] if "=" in folder[1:])
    partition = {unquote(key): unquote(value).replace(_NO_VALUE, "") for key, _, value in pairs}
    if partition.keys() >= {"year", "month", "day"}:
        partition.setdefault("date", "{year}-{month:0>2}-{day:0>2}".format_map(partition))
    return (replace(found, partition=partition | found.partition) for found in logs)


@contextmanager
def _guarded(name: str) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, NotImplementedError) as error:
        raise InputError(f"{name} cannot be unpacked ({error}). Unpack it yourself.") from None
    except InputError:
        raise
    except (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError) as error:
        raise cut_off(name, error) from None


@dataclass(frozen=True)
class _Guarded:
    file: Any
    name: str

    def read(self, size: int) -> bytes:
        with _guarded(self.name):
            return self.file.read(size)


@contextmanager
def _seekable(stream: Stream) -> Iterator[IO[bytes]]:
    if stream.raw.is_file and not stream.layers:
        with open(stream.raw.path, "rb") as file:
            yield file
        return
    with tempfile.TemporaryFile() as file:
        shutil.copyfileobj(AsFile(stream), file)
        file.seek(0)
        yield file
