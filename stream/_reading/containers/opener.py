"""This module finds the logs in a folder, an archive, a spreadsheet, a table or plain text."""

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
from .streams import ByteStream, DecompressedStream, MemberStream, RawInput, StreamAsFile, damage_error
from .table_files import options_in_metadata, read_table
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
class OpenedLog:
    """One log, as a `TextInput` or an Arrow table. It must be read before the next log is asked for."""

    name: str
    content: Any
    unit: str = "line"  # what messages call one of its positions
    among_others: bool = False  # it is one of the files of a folder or an archive, or one of several sheets
    stated_options: dict[str, Any] = field(default_factory=dict)  # reading options that the file states
    folder_columns: dict[str, str] = field(default_factory=dict)  # from folders such as `date=2024-01-01`


def container_of(head: bytes) -> str | None:
    """Return "tar", "zip", "Parquet" or "Arrow" if a stream begins as one of those, or else None."""
    if head[257:262] == b"ustar":
        return "tar"
    kind = next((kind for magic, kind in _MAGICS.items() if head.startswith(magic)), None)
    return kind if kind and (kind == "zip" or is_binary(head)) else None


@dataclass(frozen=True)
class LogOpener:
    """A walker through paths and streams, which yields each log that they hold."""

    encoding: str | None
    pass_over: Callable[[str], None]  # is told the name of each file that holds no data, such as a README
    opened: Callable[[RawInput], None]  # is told of each file that is opened, for reporting progress

    def logs_at(self, path: str, among_others: bool = False) -> Iterator[OpenedLog]:
        """Yield the logs in a file, in all files below a folder, or on standard input if `path` is "-"."""
        if path != "-" and os.path.isdir(path):
            for file in sorted(file for file in Path(path).rglob("*") if file.is_file()):
                if self._is_data(inner := file.relative_to(path).as_posix(), str(file)):
                    yield from _with_folder_columns(
                        self.logs_at(str(file), among_others=True), f"{Path(path).name}/{inner}"
                    )
            return
        with closing(RawInput(path)) as raw:
            self.opened(raw)
            yield from self.logs_in(DecompressedStream(raw), among_others)

    def logs_in(self, stream: DecompressedStream, among_others: bool = False) -> Iterator[OpenedLog]:
        """Yield the logs in an open stream, unpacking it as far as needed."""
        while stream.peek(_HEAD) and stream.layers and (inner := DecompressedStream(stream)).peek(_HEAD):
            self._check_depth(inner)
            if inner.layers == stream.layers:
                stream = inner
                break
            stream = inner  # it was compressed twice, as some downloads are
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
                yield OpenedLog(stream.name, table, "row", among_others, options_in_metadata(table))
        elif is_document(head):
            file, unit, time_unit = as_lines(TextInput(stream, self.encoding))
            text = TextInput(
                DecompressedStream(MemberStream(stream.name, file, stream, "a graph" if unit == "spell" else "JSON")),
                None,
            )
            yield OpenedLog(stream.name, text, unit, among_others, {"time_unit": time_unit})
        else:
            yield OpenedLog(stream.name, TextInput(stream, self.encoding), "line", among_others)

    def _is_data(self, inner_name: str, name: str) -> bool:
        """Return whether a file may hold events, by its path within its container. If not, report it as `name`."""
        if passed := _NO_DATA.search(inner_name):
            self.pass_over(name)
        return not passed

    def _check_depth(self, stream: ByteStream) -> None:
        if len(stream.layers) > 2 * _DEEPEST:
            raise InputError(f"{stream.name} is packed more than {2 * _DEEPEST} layers deep. Unpack it yourself.")

    def _member(self, archive: ByteStream, name: str, file: Any, kind: str) -> Iterator[OpenedLog]:
        member = MemberStream(f"{archive.name}/{name}", file, archive, kind)
        self._check_depth(member)
        yield from _with_folder_columns(self.logs_in(DecompressedStream(member), among_others=True), name)

    def _tar(self, stream: ByteStream) -> Iterator[OpenedLog]:
        class StrictTarInfo(tarfile.TarInfo):
            """A tar header that reports damage. `tarfile` itself takes a damaged one for the archive's end."""

            @classmethod
            def fromtarfile(cls, tarfile: Any) -> Any:
                try:
                    return super().fromtarfile(tarfile)
                except tar_header_error as error:
                    if type(error).__name__ != "EOFHeaderError":
                        raise damage_error(stream.name, error) from None
                    raise

        tar_header_error = tarfile.HeaderError
        file = StreamAsFile(stream)
        with (
            _archive_errors(stream.name),
            tarfile.open(fileobj=file, mode="r|", tarinfo=StrictTarInfo, bufsize=2**18) as archive,
        ):
            for entry in archive:
                if entry.isfile() and self._is_data(entry.name, f"{stream.name}/{entry.name}"):
                    yield from self._member(
                        stream, entry.name, _ArchiveMemberFile(archive.extractfile(entry), stream.name), "tar"
                    )
        while file.read():  # read to the end, where the compression's checksum is verified
            pass

    def _zip(self, stream: ByteStream, file: IO[bytes], among_others: bool) -> Iterator[OpenedLog]:
        """Yield the logs in a zip archive, or the sheets if the archive is an xlsx workbook."""
        with _archive_errors(stream.name):
            archive = zipfile.ZipFile(file)
        if "xl/workbook.xml" in archive.namelist():
            stream.raw.count_unpacked(sum(entry.file_size for entry in archive.infolist()))
            for title, text, several in sheets(file, stream.name):
                name = f"{stream.name}, sheet {title!r}"
                yield OpenedLog(
                    name,
                    TextInput(DecompressedStream(MemberStream(name, text, stream, "xlsx")), None),
                    "row",
                    several or among_others,
                )
            return
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            if not entry.filename.endswith("/") and self._is_data(entry.filename, f"{stream.name}/{entry.filename}"):
                with _archive_errors(stream.name):
                    member = archive.open(entry)
                yield from self._member(stream, entry.filename, _ArchiveMemberFile(member, stream.name), "zip")


def _with_folder_columns(logs: Iterator[OpenedLog], path: str) -> Iterator[OpenedLog]:
    """Add to each log the folder columns of `path`.

    Spark and Hive take a column out of the files, and put its value in their folders' names. A year, a month and a day
    also give a `date`.
    """
    pairs = (folder.partition("=") for folder in path.split("/")[:-1] if "=" in folder[1:])
    columns = {unquote(key): unquote(value).replace(_NO_VALUE, "") for key, _, value in pairs}
    if columns.keys() >= {"year", "month", "day"}:
        columns.setdefault("date", "{year}-{month:0>2}-{day:0>2}".format_map(columns))
    return (replace(log, folder_columns=columns | log.folder_columns) for log in logs)


@contextmanager
def _archive_errors(name: str) -> Iterator[None]:
    """Turn the errors of the archive libraries into an `InputError` about the file `name`."""
    try:
        yield
    except (RuntimeError, NotImplementedError) as error:
        raise InputError(f"{name} cannot be unpacked ({error}). Unpack it yourself.") from None
    except InputError:
        raise
    except (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError) as error:
        raise damage_error(name, error) from None


@dataclass(frozen=True)
class _ArchiveMemberFile:
    """A file inside an archive, whose read errors become an `InputError`."""

    file: Any
    name: str

    def read(self, size: int) -> bytes:
        with _archive_errors(self.name):
            return self.file.read(size)


@contextmanager
def _seekable(stream: ByteStream) -> Iterator[IO[bytes]]:
    """Yield the stream as a file that allows seeking: the file itself if it is plain, or else a temporary copy."""
    if stream.raw.is_file and not stream.layers:
        with open(stream.raw.path, "rb") as file:
            yield file
        return
    with tempfile.TemporaryFile() as file:
        shutil.copyfileobj(StreamAsFile(stream), file)
        file.seek(0)
        yield file
