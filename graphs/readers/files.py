"""The one place where files are opened, unpacked and decoded."""

import bz2
import codecs
import difflib
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from commgym.graphs.listing import Reading
from commgym.graphs.readers.limits import check_unpacked

_PACKED_SUFFIX = re.compile(r"\.(gz|gzip|bz2|xz|zip)$", re.IGNORECASE)
_STREAMS: list[tuple[bytes, Any]] = [
    (rb"\x1f\x8b", gzip.open),
    (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    (rb"\xfd7zXZ\x00", lzma.open),
]
_DAMAGE = (EOFError, OSError, RuntimeError, ValueError, lzma.LZMAError, zipfile.BadZipFile, zlib.error)
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]+)""")
_DESCRIPTION = re.compile(r"(.*/)?(readme|licen[cs]e)", re.IGNORECASE)
PARQUET = b"PAR1\x15"
WORKBOOK_PART = "xl/workbook.xml"


@dataclass(frozen=True)
class Source:
    content: bytes
    name: str  # the file's name, without any suffix of packing

    def __str__(self) -> str:
        return self.name

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()


def plain_name(name: str) -> str:
    return _PACKED_SUFFIX.sub("", name)


def is_clutter(name: str) -> bool:
    """Whether a file in a folder or archive was left there by a system or an editor."""
    return bool(re.search(r"(^|/)(\.[^./]|~\$|__MACOSX|Thumbs\.db$|desktop\.ini$)|~$", name))


def named_file(option: object) -> tuple[Path, str | None] | None:
    """The file and column that an option names, written "nodes.csv" or "nodes.csv:party"."""
    if isinstance(option, os.PathLike):
        return Path(option).expanduser(), None
    if isinstance(option, str):
        path, _, column = option.rpartition(":")
        if os.path.exists(os.path.expanduser(option)):
            return Path(option).expanduser(), None
        if os.path.exists(os.path.expanduser(path)):
            return Path(path).expanduser(), column
    return None


def is_array_file(content: bytes) -> bool:
    if content.startswith(b"PK\3\4"):
        return content[30 : 30 + int.from_bytes(content[26:28], "little")].endswith(b".npy")
    return bool(re.match(rb"\x93NUMPY|MATLAB \d\.\d MAT-file", content))


def is_binary_table(content: bytes) -> bool:
    return content.startswith((b"PK\3\4", PARQUET, b"\xd0\xcf\x11\xe0")) and not is_array_file(content)


def stem(path: Path | Source) -> str:
    name = plain_name(path.name)
    return name.removeprefix("out.") if re.match(r"out\..{5}", name) else Path(name).stem  # KONECT's out.NAME


def snapshot_files(path: Path, reading: Reading) -> Sequence[Path | Source] | None:
    """The files of a folder, or those of a zip archive if only their numbers differ. 2 comes before 10."""
    files: list[Path | Source]
    if os.path.isdir(path):
        try:
            files = [file for file in path.iterdir() if file.is_file() and not is_clutter(file.name)]
        except OSError as error:
            raise ValueError(f"{path}: cannot be read ({error.strerror})") from error
        files = [file for file in files if not _DESCRIPTION.match(file.name)]
    elif path.suffix.lower() == ".zip" and os.path.isfile(path) and zipfile.is_zipfile(path):
        content = path.read_bytes()
        archive, names = _open_archive(content, reading)
        if len(names) < 2 or len({re.sub(r"\d+", "0", name) for name in names}) > 1:
            return None
        files = [_member(archive, name, len(content), reading) for name in names]
    else:
        return None
    return sorted(
        files, key=lambda file: (re.sub(r"\d+", lambda n: n[0].zfill(40), file.name.lower()), file.name)
    )


def open_source(path: Path | Source, reading: Reading) -> Source:
    source = path if isinstance(path, Source) else Source(_read(path, reading), path.name)
    for _ in range(3):  # a download is sometimes packed twice
        unpacked = _unpack(source, reading)
        if unpacked is None:
            return Source(source.content, plain_name(source.name))
        source = unpacked
    raise reading.fault("it is packed more than twice; unpack it first")


def as_utf8(content: bytes, reading: Reading) -> bytes:
    """Text of any encoding as UTF-8, with LF line ends and no byte-order mark."""
    encoding = None if content.startswith(codecs.BOM_UTF8) else _marked_encoding(content) or reading.encoding
    if encoding is None and not content.isascii():
        declared = _DECLARED.match(content)
        if declared and not declared[1].lower().startswith(b"utf"):
            encoding = declared[1].decode()
        else:
            content = _repaired(content, reading)
    if encoding is not None:
        try:
            content = content.decode(encoding).replace("\ufeff", "").encode()
        except LookupError as error:
            raise reading.fault(f"unknown encoding {encoding!r}") from error
        except UnicodeError as error:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise reading.fault(f"the text is not valid {encoding}; name its encoding=", line) from error
    content = content.rstrip(b"\x1a")  # the end-of-file mark of DOS
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in content:
        raise reading.fault(
            "binary data where text was expected", content.count(b"\n", 0, content.find(0)) + 1
        )
    return content


def _read(path: Path, reading: Reading) -> bytes:
    if not os.path.exists(path):
        siblings = os.listdir(path.parent) if os.access(path.parent, os.R_OK) and path.parent.is_dir() else []
        nearest = difflib.get_close_matches(path.name, siblings, n=1, cutoff=0.7)
        raise ValueError(f"no such file: {path}" + "".join(f"; did you mean {name!r}?" for name in nearest))
    try:
        return path.read_bytes()
    except OSError as error:
        raise reading.fault(f"cannot be read ({error.strerror})") from error


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > 10 * min(even, odd) + min(len(content), 2000) // 10:  # UTF-16 without its mark
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _repaired(content: bytes, reading: Reading) -> bytes:
    """UTF-8 as it is; any other byte as in Windows' Western code page. Files that were joined have both."""
    try:
        content.decode()
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        reading.warn(f"line {line} is not UTF-8 and was read as cp1252 (encoding= names another code page)")
        western = {
            0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
        }
        content = content.decode(errors="surrogateescape").translate(western).encode()
    return content.replace(codecs.BOM_UTF8, b"")


def _unpack(source: Source, reading: Reading) -> Source | None:
    packed = io.BytesIO(source.content)
    if source.content[257:263] in (b"ustar\0", b"ustar "):
        raise reading.fault("it is a tar archive; unpack it and name the graph's file")
    for magic, opener in _STREAMS:
        if re.match(magic, source.content):
            return Source(_drain(opener(packed), packed.tell, reading), plain_name(source.name))
    if not source.content.startswith((b"PK\3\4", b"PK\5\6")):
        return None
    archive, names = _open_archive(source.content, reading)
    if WORKBOOK_PART in names or is_array_file(source.content):
        return None
    if len(names) != 1:
        listed = ", ".join(map(repr, names[:4]))
        raise reading.fault(f"the archive holds {len(names)} files ({listed}), not one; unpack it first")
    return _member(archive, names[0], len(source.content), reading)


def _open_archive(content: bytes, reading: Reading) -> tuple[zipfile.ZipFile, list[str]]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except _DAMAGE as error:
        raise reading.fault("the archive is truncated or damaged (it has no valid index)") from error
    check_unpacked(sum(member.file_size for member in archive.infolist()), len(content), reading)
    names = [name for name in archive.namelist() if not name.endswith("/") and not is_clutter(name)]
    # A data set often comes with a description.
    return archive, [name for name in names if len(names) == 1 or not _DESCRIPTION.match(name)]


def _member(archive: zipfile.ZipFile, name: str, packed: int, reading: Reading) -> Source:
    try:
        member = archive.open(name)
    except _DAMAGE as error:
        raise reading.fault(f"the archive cannot be opened ({error})") from error
    return Source(_drain(member, lambda: packed, reading), PurePosixPath(name).name)


def _drain(stream: Any, packed: Callable[[], int], reading: Reading) -> bytes:
    unpacked = io.BytesIO()
    while True:
        try:
            chunk = stream.read(2**20)
        except _DAMAGE as error:
            raise reading.fault(f"the archive is truncated or damaged ({error})") from error
        if not chunk:
            return unpacked.getvalue()
        unpacked.write(chunk)
        check_unpacked(unpacked.tell(), packed(), reading)
