"""The bytes of a file, decompressed, with the name that error messages give it."""

import bz2
import codecs
import gzip
import lzma
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from arcsieve.models.errors import ModelError

COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": gzip.compress,
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
    ".lzma": lambda data: lzma.compress(data, lzma.FORMAT_ALONE),
}
_DECOMPRESSORS = {
    b"\x1f\x8b": gzip.decompress,
    b"BZh": bz2.decompress,
    b"\xfd7zXZ\x00": lzma.decompress,
    b"\x5d\x00\x00": lzma.decompress,
}


@dataclass(frozen=True)
class Source:
    name: str
    data: bytes

    @classmethod
    def read(cls, path: Path) -> "Source":
        try:
            data = path.read_bytes()
        except OSError as error:
            raise ModelError(f"{path}: {error.strerror}") from None
        for magic, decompress in _DECOMPRESSORS.items():
            if data.startswith(magic):
                try:
                    return cls(str(path), decompress(data))
                except (OSError, EOFError, ValueError, lzma.LZMAError, zlib.error) as error:
                    raise ModelError(f"{path}: the compressed data is damaged or cut short ({error})") from None
        return cls(str(path), data)

    @property
    def text(self) -> str:
        """Decoded as its byte-order mark says, else as UTF-8, else as Latin-1; every line ends in a plain newline."""
        try:
            wide = self.data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            text = self.data.decode("utf-16" if wide else "utf-8-sig")
        except UnicodeDecodeError:
            text = self.data.decode("latin-1")
        return text.replace("\r\n", "\n").replace("\r", "\n")

    def error(self, line: int, cause: str) -> ModelError:
        return ModelError(f"{self.name}:{line}: {cause}")


def plain_name(path: Path | str) -> str:
    """The file's name in lower case, without a compression suffix."""
    name = Path(Path(path).name.lower())
    return name.stem if name.suffix in COMPRESSORS else name.name


def write_file(path: Path, data: bytes) -> None:
    """Compresses if the name asks for it."""
    compress = COMPRESSORS.get(path.suffix.lower())
    try:
        path.write_bytes(compress(data) if compress else data)
    except OSError as error:
        raise ModelError(f"{path}: {error.strerror}") from None
