"""The bytes of a file, decompressed, with the name that error messages give it; and writing a file safely."""

import bz2
import gzip
import io
import json
import lzma
import os
import re
import secrets
import shutil
import sys
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from arcsieve.models.errors import ModelError
from arcsieve.models.formats.table import MODEL_SUFFIXES
from arcsieve.models.runtime import limits
from arcsieve.models.runtime.timing import log

STANDARD_STREAM = Path("-")
COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": lambda data: gzip.compress(data, mtime=0),
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
    ".lzma": lambda data: lzma.compress(data, lzma.FORMAT_ALONE),
}
_ZIP = ".zip"
_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"\x5d\x00\x00": lzma.open,
}
_CHUNK = 2**20
_NOTHING = re.compile(rb"[\s\0\x1a\xef\xbb\xbf\xfe\xff]*+")


@dataclass(frozen=True)
class Source:
    name: str
    data: bytes
    member: str = ""
    """The file's own name, if it came out of a .zip."""
    ignores_counts: bool = False

    @classmethod
    def read(cls, path: Path) -> "Source":
        return cls.unpacked("<stdin>" if path == STANDARD_STREAM else str(path), read_bytes(path))

    @classmethod
    def unpacked(cls, name: str, data: bytes) -> "Source":
        if data.startswith(_ZIP_MAGIC):
            member, content = _model_in_zip(name, data)
            return cls(name, cls._decompressed(name, content).data, member)
        return cls._decompressed(name, data)

    @classmethod
    def _decompressed(cls, name: str, data: bytes) -> "Source":
        for magic, opener in _DECOMPRESSORS.items():
            if data.startswith(magic):
                packed = io.BytesIO(data)
                try:
                    return cls(name, _drain(opener(packed), name))
                except (OSError, EOFError, lzma.LZMAError, zlib.error):
                    cause = f"the compressed data is damaged or cut short by byte {packed.tell()}"
                    raise ModelError(f"{name}: {cause}") from None
        return cls(name, data)

    @property
    def text(self) -> str:
        """Decoded as its byte order mark says, else as UTF-8, else as Latin-1; every line ends in a plain newline."""
        if not self.data:  # Beautiful Soup would log a warning
            return ""
        from bs4 import UnicodeDammit

        text = UnicodeDammit(self.data, user_encodings=["utf-8", "latin-1"]).unicode_markup
        assert text is not None  # any bytes are Latin-1
        return text.replace("\r\n", "\n").replace("\r", "\n")

    def refuse_if_empty(self) -> None:
        """White space, a byte order mark and padding count as nothing."""
        if _NOTHING.fullmatch(self.data):
            raise ModelError(f"{self.name}: the file is empty")

    @property
    def is_binary(self) -> bool:
        """Whether it has control characters that no text has."""
        return bool(re.search(r"[\x00-\x08\x0e-\x19]", Source("", self.data[:_CHUNK]).text))

    def json(self) -> Any:
        def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
            if len(content := dict(pairs)) < len(pairs):
                raise ModelError(f"{self.name}: a key appears twice")
            return content

        try:
            return json.loads(self.text, object_pairs_hook=without_repeats)
        except json.JSONDecodeError as error:
            found = error.doc[error.pos :][:20].partition("\n")[0]
            cause = f"unexpected '{found}' in column {error.colno}" if found else "it ends too soon"
            raise self.error(error.lineno, f"not valid JSON: {cause}") from None
        except ModelError:
            raise
        except (RecursionError, ValueError):
            raise ModelError(f"{self.name}: it is nested too deeply, or a number in it is too long") from None

    def miscount(self, line: int, cause: str) -> None:
        """The header's count is not the content's. That is how a file that was cut short shows, so it is an error."""
        if not self.ignores_counts:
            raise self.error(line, f"{cause}; to read it as it stands, give --ignore-counts")
        self.warn(line, cause)

    def warn(self, line: int, cause: str) -> None:
        log.warning("%s:%d: %s", self.name, line, cause)

    def error(self, line: int, cause: str) -> ModelError:
        return ModelError(f"{self.name}:{line}: {cause}")


def _model_in_zip(name: str, data: bytes) -> tuple[str, bytes]:
    """The one file of the archive, or else the one with a model's name."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            files = [member for member in archive.namelist() if not _is_clutter(member)]
            models = [member for member in files if plain_name(member).endswith(MODEL_SUFFIXES)] or files
            if len(models) != 1:
                examples = f", such as {models[0]} and {models[1]}" if models else ""
                raise ModelError(f"{name}: the archive must hold one model, and holds {len(models)} files{examples}")
            limits.enforce("bytes", archive.getinfo(models[0]).file_size, name)
            with archive.open(models[0]) as stream:
                return models[0], _drain(stream, name)
    except ModelError:
        raise
    except RuntimeError:
        raise ModelError(f"{name}: the archive is encrypted or packed by an unknown method; unpack it first") from None
    except (zipfile.BadZipFile, OSError, EOFError, ValueError, lzma.LZMAError, zlib.error):
        raise ModelError(f"{name}: the archive is damaged or cut short") from None


def _is_clutter(member: str) -> bool:
    """A folder, or what macOS adds to an archive."""
    path = PurePosixPath(member)
    return member.endswith("/") or path.name.startswith(".") or "__MACOSX" in path.parts


def read_bytes(path: Path) -> bytes:
    try:
        if path == STANDARD_STREAM:
            return _drain(sys.stdin.buffer, "<stdin>")
        with path.open("rb") as file:
            return _drain(file, str(path))
    except OSError as error:
        raise ModelError(f"{path}: {error.strerror}") from None


def _drain(stream: Any, name: str) -> bytes:
    content = io.BytesIO()
    while content.write(stream.read(_CHUNK)):
        limits.enforce("bytes", content.tell(), name)
    return content.getvalue()


def plain_name(path: Path | str) -> str:
    """The file's name in lower case, without a compression suffix."""
    name = Path(Path(path).name.lower())
    return name.stem if name.suffix in (*COMPRESSORS, _ZIP) else name.name


def is_same_file(first: Path, second: Path) -> bool:
    return first.resolve() == second.resolve() or (first.exists() and second.exists() and first.samefile(second))


def write_file(path: Path, data: bytes) -> None:
    """Compresses if the name asks for it. A reader sees the old file or the whole new one, never a part."""
    if path == STANDARD_STREAM:
        sys.stdout.flush()
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
        return
    if path.suffix.lower() == _ZIP:
        data = _zipped(path.stem, data)
    else:
        data = COMPRESSORS.get(path.suffix.lower(), bytes)(data)
    try:
        if path.exists() and not path.is_file():  # a device or a pipe
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise ModelError(f"{path}: {error.strerror}") from None


def _zipped(member: str, data: bytes) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(zipfile.ZipInfo(member), data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".arcsieve-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
