"""A growing orthonormal set of distributed vectors."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.linalg

from perthoed.errors import ConvergenceError
from perthoed.numerics.arrays import FloatArray
from perthoed.numerics.batched import compiled
from perthoed.processes.ranks import Ranks

# Vectors are stored in blocks, so that growing never copies what is there.
BLOCK = 64
# A direction that holds less than this share of a new vector is round-off.
NEGLIGIBLE = 1e-14
MAX_PASSES = 20


class Space:
    """Vectors that are orthonormal in an inner product X.

    Args:
        ranks: The processes over which each vector is distributed.
        entries: How many entries of a vector this rank owns.
        product: Returns X times each row of an array.
    """

    def __init__(
        self, ranks: Ranks, entries: int, product: Callable[[FloatArray], FloatArray]
    ) -> None:
        self.ranks, self.entries, self._product = ranks, entries, product
        self._blocks: list[FloatArray] = []
        self.dimension = 0

    def blocks(self) -> Iterator[FloatArray]:
        """Yield the vectors, as the rows of a few arrays."""
        for index, block in enumerate(self._blocks):
            yield block[: self.dimension - index * BLOCK]

    def append(self, vectors: FloatArray) -> None:
        """Store vectors that are already orthonormal to the others."""
        for vector in vectors:
            if self.dimension % BLOCK == 0:
                self._blocks.append(np.empty((BLOCK, self.entries)))
            self._blocks[-1][self.dimension % BLOCK] = vector
            self.dimension += 1

    def vector(self, index: int) -> FloatArray:
        vector: FloatArray = self._blocks[index // BLOCK][index % BLOCK]
        return vector

    def test(self, functionals: FloatArray) -> FloatArray:
        """Return each functional's value on each vector, shape (functionals, dimension)."""
        functionals = np.ascontiguousarray(functionals)
        few = len(functionals) <= FEW
        parts = [
            _dots(functionals, block) if few else functionals @ block.T for block in self.blocks()
        ]
        return self.ranks.sum(np.hstack([np.empty((len(functionals), 0)), *parts]))

    def combine(self, coordinates: FloatArray) -> FloatArray:
        """Return the vectors with the given rows of coordinates."""
        total = np.zeros((len(coordinates), self.entries))
        for index, block in enumerate(self.blocks()):
            weights = coordinates[:, index * BLOCK : index * BLOCK + len(block)].copy()
            if len(weights) <= FEW or not self.entries:
                _accumulate(weights, block, total)
            else:
                scipy.linalg.blas.dgemm(1.0, block.T, weights.T, 1.0, total.T, overwrite_c=True)
        return total

    def extend(self, vectors: FloatArray) -> FloatArray:
        """Grow until the vectors lie in the space, and return their rows of coordinates.

        This is block Gram-Schmidt, repeated until a pass changes little. Throughout,
        vectors = old · space + new · remainder.
        """
        old, new = np.zeros((len(vectors), self.dimension)), np.eye(len(vectors))
        remainder, norms = vectors, None
        for _ in range(MAX_PASSES):
            functionals = self._product(remainder)
            gram = self.ranks.sum(functionals @ remainder.T)
            lengths = np.sqrt(np.maximum(np.diag(gram), 1e-300))
            norms = lengths if norms is None else norms
            kept = (np.abs(new) * lengths / norms[:, None]).max(axis=0) > NEGLIGIBLE
            if not kept.all():
                new, remainder, functionals = new[:, kept], remainder[kept], functionals[kept]
                gram, lengths = gram[np.ix_(kept, kept)], lengths[kept]
            if not kept.any():
                break
            overlap = self.test(functionals)
            old += new @ overlap
            # Pythagoras gives the projected vectors' Gram matrix without another product. It
            # cannot resolve tiny eigenvalues, so those are clamped and the next pass finds them.
            values, axes = np.linalg.eigh((gram - overlap @ overlap.T) / np.outer(lengths, lengths))
            sizes = np.sqrt(np.maximum(values, 1e-14))
            new = (new * lengths) @ axes * sizes
            remainder = (axes / sizes / lengths[:, None]).T @ (remainder - self.combine(overlap))
            if values[0] > 0.5:
                break
        else:
            raise ConvergenceError(
                "the reduced basis stalled: its vectors lost their orthogonality"
            )
        self.append(remainder)
        return np.hstack([old, new])


# BLAS copies the large matrix when the other has a few rows, which triples the time. These two
# kernels read it once, four vectors at a time, while a strip of the few stays in the cache.
FEW, STRIP = 8, 4096


@compiled
def _dots(few: FloatArray, block: FloatArray) -> FloatArray:
    """Return few @ block.T."""
    last = len(block) - 1
    result = np.zeros((len(few), len(block) + 3))
    for start in range(0, block.shape[1], STRIP):
        strip = slice(start, start + STRIP)
        for row in range(0, len(block), 4):
            a, b = block[row, strip], block[min(row + 1, last), strip]
            c, d = block[min(row + 2, last), strip], block[min(row + 3, last), strip]
            for index in range(len(few)):
                other, sums = few[index, strip], result[index, row:]
                at_a = at_b = at_c = at_d = 0.0
                for entry in range(len(other)):
                    at_a += a[entry] * other[entry]
                    at_b += b[entry] * other[entry]
                    at_c += c[entry] * other[entry]
                    at_d += d[entry] * other[entry]
                sums[0], sums[1] = sums[0] + at_a, sums[1] + at_b
                sums[2], sums[3] = sums[2] + at_c, sums[3] + at_d
    return result[:, : len(block)]


@compiled
def _accumulate(weights: FloatArray, block: FloatArray, total: FloatArray) -> None:
    """Add weights @ block to total."""
    last = len(block) - 1
    padded = np.hstack((weights, np.zeros((len(weights), 3))))
    for start in range(0, block.shape[1], STRIP):
        strip = slice(start, start + STRIP)
        for row in range(0, len(block), 4):
            a, b = block[row, strip], block[min(row + 1, last), strip]
            c, d = block[min(row + 2, last), strip], block[min(row + 3, last), strip]
            for index in range(len(total)):
                target = total[index, strip]
                of_a, of_b, of_c, of_d = padded[index, row : row + 4]
                for entry in range(len(target)):
                    target[entry] += (
                        of_a * a[entry] + of_b * b[entry] + of_c * c[entry] + of_d * d[entry]
                    )
