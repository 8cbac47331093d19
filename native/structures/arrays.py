"""Sets and groups of integers, on arrays."""

import numpy as np

from arcsieve.models.blocks.ragged import Ragged, starts_of
from arcsieve.models.blocks.rows import variables_in

NONE = -1


def marked(count: int, numbers: np.ndarray) -> np.ndarray:
    flags = np.zeros(count, bool)
    flags[numbers] = True
    return flags


def distinct(numbers: np.ndarray) -> np.ndarray:
    """As `np.unique`, whose hash table is many times slower than sorting."""
    numbers = np.sort(numbers, axis=None)
    return np.asarray(numbers[np.append(True, numbers[1:] != numbers[:-1])[: len(numbers)]])


def grouped(keys: np.ndarray, count: int) -> Ragged:
    """For each key below `count`, the positions that have it."""
    # Sorting plain integers is several times quicker than `argsort`.
    bits = len(keys).bit_length()
    positions = np.sort(keys << bits | np.arange(len(keys))) & (2**bits - 1)
    return Ragged(starts_of(np.bincount(keys, minlength=count)), positions)


def singles(values: np.ndarray) -> Ragged:
    return Ragged(np.arange(len(values) + 1), values)


def modes(keys: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """For each key below `count`, its commonest value that is not NONE."""
    width = values.max(initial=0) + 1
    pairs, counts = np.unique((keys * width + values)[values != NONE], return_counts=True)
    pairs = pairs[np.argsort(counts, kind="stable")]
    commonest = np.full(count, NONE)
    commonest[pairs // width] = pairs % width  # the last one stays
    return commonest


def scrambled(numbers: np.ndarray) -> np.ndarray:
    """A hash of each, such that sums of hashes tell sets apart (the finaliser of SplitMix64)."""
    mixed = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return (mixed ^ (mixed >> np.uint64(31))).view(np.int64)


def is_among(keys: np.ndarray, known: np.ndarray) -> np.ndarray:
    """As `np.isin`, which is slow on large arrays of hashes."""
    if not len(known):
        return np.zeros(len(keys), bool)
    known = np.sort(known)
    return np.equal(known[np.searchsorted(known, keys).clip(max=len(known) - 1)], keys)


def hold(literals: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.equal(values[variables_in(literals)], literals >= 0)
