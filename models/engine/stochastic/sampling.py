"""A random stream for each run, and exact samplers.

NumPy's generators take longer to seed and to hand to compiled code than a short run takes.
"""

import math

import numpy as np

from lazaretto.models.engine.native.decorators import hot, native
from lazaretto.models.engine.native.structs import Doubles, Struct

_LAYERS, _TAIL_START = 256, 7.69711747013104972
_SMALL_MEAN = 10.0
_State = tuple[int, int, int, int]


class Stream(Struct):
    """The state of xoshiro256++ (Blackman and Vigna, 2021)."""

    a: int
    b: int
    c: int
    d: int


@hot
def _right(word: int, places: int) -> int:
    return (word >> places) & ((1 << (64 - places)) - 1)


@hot
def _rotated(word: int, places: int) -> int:
    return (word << places) | _right(word, 64 - places)


@native
def _scrambled(word: int) -> int:
    """SplitMix64."""
    word += -0x61C8864680B583EB
    word = (word ^ _right(word, 30)) * -0x40A7B892E31B1A47
    word = (word ^ _right(word, 27)) * -0x6B2FB644ECCEEE15
    return word ^ _right(word, 31)


@native
def seed_stream(stream: Stream, seed: int, number: int) -> None:
    stream.a = _scrambled(_scrambled(seed) ^ number)
    stream.b = _scrambled(_scrambled(number) + stream.a)
    stream.c = _scrambled(stream.b)
    stream.d = _scrambled(stream.c)


@hot
def _next(state: _State) -> tuple[int, _State]:
    a, b, c, d = state
    following = a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 17), _rotated(d ^ b, 45)
    return _rotated(a + d, 23) + a, following


@hot
def _bits(stream: Stream) -> int:
    word, state = _next((stream.a, stream.b, stream.c, stream.d))
    stream.a, stream.b, stream.c, stream.d = state
    return word


@hot
def _as_uniform(word: int) -> float:
    return (_right(word, 14) + 0.5) * 2.0**-50


@hot
def uniform(stream: Stream) -> float:
    """Never 0, and far enough below 1 that its product with a number is below that number."""
    return _as_uniform(_bits(stream))


def _ziggurat() -> tuple[np.ndarray, np.ndarray]:
    """The right edges of layers of equal area under exp(-x), from the bottom, and their heights."""
    area, edges = (_TAIL_START + 1) * math.exp(-_TAIL_START), [_TAIL_START + 1, _TAIL_START]
    while len(edges) < _LAYERS:
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0]), np.exp(-np.array([*edges, 0.0]))


_EDGES, _HEIGHTS = _ziggurat()


@hot
def _under_the_curve(word: int) -> float:
    """Or -1, for about one word in fifty."""
    layer = word & (_LAYERS - 1)
    x = (_right(word, 12) + 0.5) * 2.0**-52 * _EDGES[layer]
    return float(x) if x < _EDGES[layer + 1] else -1.0


@native
def _near_the_curve(stream: Stream, word: int) -> float:
    while _under_the_curve(word) < 0:
        layer = word & (_LAYERS - 1)
        if not layer:
            return _TAIL_START - math.log(uniform(stream))
        x = (_right(word, 12) + 0.5) * 2.0**-52 * _EDGES[layer]
        height = _HEIGHTS[layer] + uniform(stream) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
        if height < math.exp(-x):
            return float(x)
        word = _bits(stream)
    return _under_the_curve(word)


@hot
def exponential(stream: Stream) -> float:
    """The ziggurat of Marsaglia and Tsang (2000)."""
    word = _bits(stream)
    x = _under_the_curve(word)
    return x if x > 0 else _near_the_curve(stream, word)


@native
def fill_with_pairs(stream: Stream, out: Doubles, count: int) -> None:
    """Each is an exponential and a uniform number. The state stays in registers meanwhile."""
    state = stream.a, stream.b, stream.c, stream.d
    for index in range(count):
        word, state = _next(state)
        other, state = _next(state)
        x = _under_the_curve(word)
        if x < 0:
            stream.a, stream.b, stream.c, stream.d = state
            x = _near_the_curve(stream, word)
            state = stream.a, stream.b, stream.c, stream.d
        out[2 * index], out[2 * index + 1] = x, _as_uniform(other)
    stream.a, stream.b, stream.c, stream.d = state


@native
def _log_poisson(k: float, mean: float) -> float:
    """Stirling's series, in a form that keeps its digits at any mean."""
    if k < 15:
        return k * math.log(mean) - mean - math.lgamma(k + 1)
    excess, inverse = k - mean, 1 / k
    series = inverse * (1 / 12 - inverse * inverse * (1 / 360 - inverse * inverse / 1260))
    return excess - k * math.log1p(excess / mean) - 0.5 * math.log(2 * math.pi * k) - series


@native
def poisson(stream: Stream, mean: float) -> float:
    """By inversion, or by transformed rejection (Hörmann, 1993)."""
    if not mean > 0:
        return 0.0
    if mean < _SMALL_MEAN:
        left, k, chance = uniform(stream), 0.0, math.exp(-mean)
        while left > chance > 0:
            left, k = left - chance, k + 1
            chance *= mean / k
        return k if chance > 0 else 0.0
    b = 0.931 + 2.53 * math.sqrt(mean)
    a, sure = -0.059 + 0.02483 * b, 0.9277 - 3.6224 / (b - 2)
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        edge = 0.5 - abs(u)
        k = np.floor((2 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v <= sure:
            return float(k)
        if k >= 0 and (edge >= 0.013 or v <= edge):
            height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
            if math.log(height) <= _log_poisson(k, mean):
                return float(k)


@native
def binomial(stream: Stream, n: float, chance: float) -> float:
    if chance > 0.5:
        return n - _rare_binomial(stream, n, 1 - chance)
    return _rare_binomial(stream, n, chance)


@native
def _rare_binomial(stream: Stream, n: float, p: float) -> float:
    """By waits between successes, or by transformed rejection (Hörmann, 1993)."""
    if not n * p > 0:
        return 0.0
    if n * p < _SMALL_MEAN:
        k, tried, per_wait = -1.0, 0.0, -1 / math.log1p(-p)
        while tried <= n:
            k, tried = k + 1, tried + np.floor(exponential(stream) * per_wait) + 1
        return k
    spread, mode = math.sqrt(n * p * (1 - p)), np.floor((n + 1) * p)
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * p
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        edge = 0.5 - abs(u)
        k = np.floor((2 * a / edge + b) * u + n * p + 0.5)
        if edge >= 0.07 and v <= 0.92 - 4.2 / b:
            return float(k)
        if 0 <= k <= n:
            # A binomial chance is in proportion to the product of two of Poisson's.
            ratio = _log_poisson(k, n * p) + _log_poisson(n - k, n - n * p)
            ratio -= _log_poisson(mode, n * p) + _log_poisson(n - mode, n - n * p)
            if math.log(v * (2.83 + 5.1 / b) * spread / (a / (edge * edge) + b)) <= ratio:
                return float(k)


@native
def hypergeometric(stream: Stream, own: float, everyone: float, chosen: float) -> float:
    """How many of the chosen are among `own`.

    A binomial draw picks about enough people. Then the rest are picked, or some are put back.
    """
    found = 0.0
    while chosen > 0 and own > 0:
        if chosen >= everyone or own >= everyone:
            return found + min(own, chosen)
        inside = binomial(stream, own, chosen / everyone)
        picked = inside + binomial(stream, everyone - own, chosen / everyone)
        if picked > chosen:
            own, everyone = inside, picked
        else:
            found, own = found + inside, own - inside
            everyone, chosen = everyone - picked, chosen - picked
    return found
