"""Many analyses of unequal size, laid end to end in flat arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]


@dataclass(frozen=True)
class Block:
    """Groups of similar size as one rectangle, with a column for each group."""

    members: Ints
    rows: Ints
    real: Bools

    def take(self, values: Floats, fill: float = 0.0) -> Floats:
        """Flat values as a (size, groups) rectangle, with `fill` below the end of a short group."""
        taken = values.take(self.rows).astype(float, copy=False)
        taken[~self.real] = fill
        return taken

    def put(self, flat: Floats, values: Floats) -> None:
        """Write a rectangle back to its flat rows."""
        flat[self.rows[self.real]] = values[self.real]


@dataclass(frozen=True)
class Groups:
    """Group g owns the next `sizes[g]` rows of a flat array. A group may be empty."""

    sizes: Ints

    @classmethod
    def of(cls, sizes: ArrayLike) -> "Groups":
        return cls(np.atleast_1d(np.asarray(sizes, dtype=np.intp)))

    @classmethod
    def from_index(cls, index: ArrayLike, count: int) -> "Groups":
        """From each row's group number, in ascending order."""
        return cls(np.bincount(np.asarray(index, dtype=np.intp), minlength=count))

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def index(self) -> Ints:
        """Each row's group; `per_group[groups.index]` spreads a value over the rows."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def position(self) -> Ints:
        """Each row's place within its group, from zero."""
        return np.arange(len(self.index)) - self.starts[self.index]

    def reduce(self, operation: np.ufunc, values: ArrayLike, empty: float) -> Floats:
        """Reduce along the first axis, group by group."""
        flat = np.asarray(values, dtype=float)
        filled = self.sizes > 0
        if filled.all() and len(self):
            return operation.reduceat(flat, self.starts, axis=0)
        result = np.full((len(self), *flat.shape[1:]), empty, dtype=float)
        if filled.any():
            result[filled] = operation.reduceat(flat, self.starts[filled], axis=0)
        return result

    def sum(self, values: ArrayLike) -> Floats:
        return self.reduce(np.add, values, 0.0)

    def min(self, values: ArrayLike) -> Floats:
        return self.reduce(np.minimum, values, np.nan)

    def max(self, values: ArrayLike) -> Floats:
        return self.reduce(np.maximum, values, np.nan)

    def mean(self, values: ArrayLike) -> Floats:
        return (self.sum(values).T / np.where(self.sizes > 0, self.sizes, np.nan)).T

    def count(self, mask: ArrayLike) -> Ints:
        return self.sum(mask).astype(np.intp)

    def any(self, mask: ArrayLike) -> Bools:
        return self.sum(mask) > 0

    def where(self, mask: ArrayLike) -> "Groups":
        """The same groups, holding only the rows that `mask` keeps."""
        return Groups(self.count(mask))

    def take(self, chosen: Ints) -> tuple["Groups", Ints]:
        """The chosen groups, which may repeat, and the flat rows that fill them."""
        taken = Groups(self.sizes[chosen])
        return taken, self.starts[chosen][taken.index] + taken.position

    def blocks(self, chosen: Bools | None = None, cells: int = 1 << 15) -> Iterator[Block]:
        """The non-empty (chosen) groups as rectangles of about `cells` values, which stay in the processor's cache."""
        wanted = np.flatnonzero(self.sizes > 0 if chosen is None else chosen & (self.sizes > 0))
        classes = np.ceil(2 * np.log2(self.sizes[wanted])).astype(int)
        for size_class in np.unique(classes):
            alike = wanted[classes == size_class]
            pieces = -(-len(alike) * int(self.sizes[alike].max()) // cells)
            for members in np.array_split(alike, min(pieces, len(alike))):
                sizes = self.sizes[members]
                depth = np.arange(sizes.max())[:, None]
                yield Block(members, self.starts[members] + np.minimum(depth, sizes - 1), depth < sizes)


def sum_within(sets: Ints, values: ArrayLike) -> Floats:
    """For each row, the sum over its set. `sets` numbers each row's set, whose rows need not be adjacent."""
    return np.bincount(sets, np.asarray(values, dtype=float)).astype(float, copy=False)[sets]


def size_of_set(sets: Ints) -> Ints:
    """For each row, the number of rows in its set."""
    return np.bincount(sets)[sets]


def pairs_within(sets: Ints) -> tuple[Ints, Ints]:
    """Each row beside each row of its set, itself included, in the order of the rows."""
    partners, places = Groups(np.bincount(sets)).take(sets)
    return partners.index, np.argsort(sets, kind="stable")[places]
