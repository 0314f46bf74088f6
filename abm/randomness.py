"""Random streams, and draws that compile into the event loop.

A stream is the four words of NumPy's SFC64 generator, stepped here without a function call.
"""

import hashlib
import math
from collections.abc import Iterable
from typing import Any

import numba
import numpy as np
from llvmlite.ir import IntType
from numba.extending import intrinsic
from numpy.typing import NDArray

from mimicry_abm.meanfield.jit.kernels import inline, subroutine
from mimicry_abm.meanfield.system import Floats

Stream = NDArray[np.uint64]

_UNIT = 2.0**-53
_BITS_OF_ONE, _BITS_OF_ROOT_HALF = np.array([1.0, math.sqrt(0.5)]).view(np.uint64)


def streams(identity: str, indices: Iterable[int]) -> NDArray[np.uint64]:
    """One stream for each index, which depends on `identity` and that index alone."""
    root = hashlib.sha256(identity.encode()).digest()
    words = b"".join(hashlib.sha256(b"%b%d" % (root, index)).digest() for index in indices)
    return np.frombuffer(words, "<u8").astype(np.uint64).reshape(-1, 4)


def generator(stream: Stream) -> np.random.Generator:
    """A NumPy generator that starts from a stream's state."""
    bits = np.random.SFC64(0)
    state = bits.state
    state["state"]["state"] = stream.copy()
    bits.state = state
    return np.random.Generator(bits)


@inline
def random_bits(stream: Stream) -> np.uint64:
    """The next 64 bits."""
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    bits = a + b + counter
    stream[0] = b ^ (b >> np.uint64(11))
    stream[1] = c + (c << np.uint64(3))
    stream[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
    stream[3] = counter + np.uint64(1)
    return bits


@inline
def _fraction(bits: np.uint64) -> float:
    return float(np.int64(bits >> np.uint64(11))) * _UNIT


@inline
def uniform(stream: Stream) -> float:
    """A uniform draw from [0, 1)."""
    return _fraction(random_bits(stream))


def _ziggurat() -> Floats:
    """Widths of 256 layers of equal area under exp(-x) (Marsaglia & Tsang 2000)."""
    tail = 7.69711747013104972
    area = (tail + 1) * math.exp(-tail)
    widths = [tail + 1, tail]
    while len(widths) < 256:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTH = _ziggurat()
_HEIGHT = np.exp(-_WIDTH)


@subroutine
def _exponential_edge(layer: np.uint64, x: float, first: float, second: float) -> float:
    """Settle a draw that fell outside its layer's core, given two more uniform draws."""
    if layer == 0:
        return _WIDTH[1] - math.log(1.0 - first)
    bottom, top = _HEIGHT[layer], _HEIGHT[layer + np.uint64(1)]
    if bottom + first * (top - bottom) < math.exp(-x):
        return x
    return -math.log(1.0 - second)


@inline
def exponential(stream: Stream) -> float:
    """An exponential draw of mean 1."""
    bits = random_bits(stream)
    layer = bits & np.uint64(255)
    x = _fraction(bits) * _WIDTH[layer]
    if x < _WIDTH[layer + np.uint64(1)]:
        return x
    return _exponential_edge(layer, x, uniform(stream), uniform(stream))


@inline
def hashed_bits(seed: np.uint64, index: int) -> np.uint64:
    """Draw number `index` of SplitMix64 (Steele, Lea & Flood 2014).

    None depends on the one before, so the compiler makes a loop of them in vector lanes.
    """
    z = seed + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def open_uniform(bits: np.uint64) -> float:
    """A number strictly between 0 and 1, from the top 52 bits."""
    return np.uint64((bits >> np.uint64(12)) | _BITS_OF_ONE).view(np.float64) - (1 - _UNIT)


@intrinsic
def _upper_product(typing_context: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, factors: Any) -> Any:
        wide = IntType(128)
        product = builder.mul(*(builder.zext(factor, wide) for factor in factors))
        return builder.trunc(builder.lshr(product, wide(64)), IntType(64))

    return numba.int64(numba.uint64, numba.int64), generate


@inline
def whole_below(bits: np.uint64, top: int) -> int:
    """A uniform whole number below `top`: the upper half of the 128-bit product."""
    return _upper_product(bits, top)  # type: ignore[call-arg]


@inline
def vector_log(x: float) -> float:
    """The logarithm of a positive, normal number, to rounding error, with no call and no branch.

    With x = 2 ** e × m and m within a factor √2 of 1, ln m is 2 artanh((m - 1) / (m + 1)).
    """
    bits = np.float64(x).view(np.uint64) + (_BITS_OF_ONE - _BITS_OF_ROOT_HALF)
    e = np.int32(np.int64(bits >> np.uint64(52)) - 1023)
    m = np.uint64((bits & np.uint64(2**52 - 1)) + _BITS_OF_ROOT_HALF).view(np.float64)
    s = (m - 1) / (m + 1)
    q = s * s
    r = q * q
    low = (2 + q * (2 / 3)) + r * (2 / 5 + q * (2 / 7))
    high = (2 / 9 + q * (2 / 11)) + r * ((2 / 13 + q * (2 / 15)) + r * (2 / 17))
    return e * math.log(2.0) + s * (low + r * r * high)
