"""Sets as signed 64-bit words. Signed, because Numba turns a mix of signed and unsigned integers into a float."""

from typing import Any

import numpy as np

from arcsieve.native.kernels.jit import intrinsic
from arcsieve.native.kernels.records import Ints

_MASK = 2**64 - 1


def word_count(bits: Any) -> Any:
    return (bits + 63) // 64


def pack(rows: np.ndarray) -> Ints:
    """Each row of a Boolean matrix as whole words."""
    packed = np.zeros((len(rows), 8 * word_count(rows.shape[1])), np.uint8)
    packed[:, : (rows.shape[1] + 7) // 8] = np.packbits(rows, axis=1, bitorder="little")
    return packed.view("<i8").astype(np.int64, copy=False)


def unpack(words: Ints) -> np.ndarray:
    """The bits of the words along the last axis, as Booleans."""
    return np.unpackbits(words.astype("<i8", copy=False).view(np.uint8), axis=-1, bitorder="little").view(bool)


def _unsigned(word: int) -> int:
    return int(word) & _MASK


def _signed(word: int) -> int:
    return _unsigned(word + 2**63) - 2**63


@intrinsic
def popcount(word: int) -> int:
    return _unsigned(word).bit_count()


@intrinsic
def lowest_bit(word: int) -> int:
    """Of a word that is not 0."""
    return (int(word) & -int(word)).bit_length() - 1


@intrinsic
def highest_bit(word: int) -> int:
    """Of a word that is not 0."""
    return _unsigned(word).bit_length() - 1


@intrinsic
def without_lowest(word: int) -> int:
    return _signed(int(word) & (int(word) - 1))


@intrinsic
def bit(index: int) -> int:
    """The word in which only bit `index` modulo 64 is set."""
    return _signed(1 << (int(index) % 64))


@intrinsic
def bits_from(index: int) -> int:
    """The word in which bit `index` modulo 64 and all higher ones are set."""
    return -1 << (int(index) % 64)
