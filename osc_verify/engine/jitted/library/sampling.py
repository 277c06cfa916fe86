"""The `rng` of compiled code. It calls the C samplers that NumPy exports, so each draw is the one Python would get."""

import ctypes
from typing import Any, NamedTuple

import llvmlite.binding as llvm  # type: ignore[import-untyped]
import numpy as np
from numba.core import cgutils, types
from numba.extending import overload_method
from numpy.random import _generator

from osc_verify.engine.jitted.calls import intrinsic
from osc_verify.engine.jitted.elementwise import element_type
from osc_verify.engine.jitted.library.defining import (
    as_array,
    by_types,
    dimensions,
    empty,
    flat,
    is_absent,
    require,
)
from osc_verify.engine.jitted.library.indexing import count, flatnonzero, item, length
from osc_verify.engine.jitted.library.making import astype, filled, given_or
from osc_verify.engine.jitted.library.reductions import cumsum
from osc_verify.engine.jitted.library.sorting import insertion_point
from osc_verify.engine.jitted.pipeline import INNER, inner

_LIBRARY = ctypes.CDLL(_generator.__file__)
_SUM_TOLERANCE = np.finfo(float).eps ** 0.5 * 0.999  # just inside NumPy's, which adds with compensation
_ADDRESS, _REAL, _WHOLE = types.intp, types.float64, types.int64
BINOMIAL_WORDS = 32  # room for NumPy's `binomial_t`


class Draws(NamedTuple):
    bits: int  # the address of NumPy's `bitgen_t`
    binomial_memo: int


def _external(name: str, signature: Any) -> Any:
    llvm.add_symbol(f"osc_verify_{name}", ctypes.cast(_LIBRARY[name], ctypes.c_void_p).value)
    return types.ExternalFunction(f"osc_verify_{name}", signature)


def _c(name: str, result: Any, *arguments: Any) -> Any:
    return _external(f"random_{name}", result(_ADDRESS, *arguments))


_log = _external("log", _REAL(_REAL)) if hasattr(_LIBRARY, "log") else np.log  # Numba's reaches it through two calls
_interval = _c("interval", _WHOLE, _WHOLE)
_bounded = _c("bounded_uint64", _WHOLE, _WHOLE, _WHOLE, _WHOLE, _WHOLE)
_binomial = _c("binomial", _WHOLE, _REAL, _WHOLE, _ADDRESS)
_multinomial = _c("multinomial", types.void, _WHOLE, _ADDRESS, _ADDRESS, _WHOLE, _ADDRESS)
_standard_gamma = _c("standard_gamma", _REAL, _REAL)


@intrinsic
def words_at(typing_context: Any, address: Any) -> Any:
    pointer = types.CPointer(types.uint64)
    return pointer(_ADDRESS), lambda context, builder, _, values: builder.inttoptr(
        values[0], cgutils.intp_t.as_pointer()
    )


@inner
def _stepped(a: Any, b: Any, c: Any, counter: Any) -> Any:
    """SFC64's step, as in `game.streams`: a draw from [0, 1), and the next state."""
    output = a + b + counter
    a, b = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3))
    c = ((c << np.uint64(24)) | (c >> np.uint64(40))) + output
    return float(np.int64(output >> np.uint64(11))) * 2.0**-53, a, b, c, counter + np.uint64(1)


@inner
def _uniform(rng: Draws) -> float:
    """On the generator's own state: a call would cost more than the step."""
    words = words_at(words_at(rng.bits)[0])
    drawn, words[0], words[1], words[2], words[3] = _stepped(words[0], words[1], words[2], words[3])
    return drawn


def _method(name: str) -> Any:
    def declare(choose: Any) -> Any:
        return overload_method(types.BaseNamedTuple, name, jit_options=INNER, strict=False)(choose)  # type: ignore[call-arg]

    return declare


def _sampler(draw: Any) -> Any:
    """From one draw with two parameters, to NumPy's rules for `size` and for arrays of parameters."""

    def one(rng: Any, a: Any, b: Any, size: Any) -> Any:
        return draw(rng, a, b)

    def many(rng: Any, a: Any, b: Any, size: Any) -> Any:
        shape = given_or(size, _shape(as_array(a), as_array(b)))
        first, second, values = _spread(a, shape), _spread(b, shape), filled(shape, 0, _result_like(draw, rng))
        for index in range(values.size):
            values.flat[index] = draw(rng, item(first, index), item(second, index))
        return values

    return by_types()(lambda rng, a, b, size: one if is_absent(size) and dimensions(a) + dimensions(b) == 0 else many)


@intrinsic
def _result_like(typing_context: Any, draw: Any, rng: Any) -> Any:
    kind = draw.get_call_type(typing_context, (rng, _WHOLE, _WHOLE), {}).return_type
    return kind(draw, rng), lambda context, *_: context.get_constant(kind, 0)


@by_types()
def _shape(a: Any, b: Any) -> Any:
    if dimensions(a) + dimensions(b) == 0:
        return lambda a, b: 1
    return (lambda a, b: a.shape) if dimensions(a) >= dimensions(b) else lambda a, b: b.shape


@by_types()
def _spread(values: Any, shape: Any) -> Any:
    def checked(values: Any, shape: Any) -> Any:
        require(len(values) == item(shape, 0))
        return as_array(values)

    if dimensions(values) == 0:
        return lambda values, shape: as_array(values)
    if dimensions(values) == 1 == getattr(shape, "count", 1):
        return checked
    return lambda values, shape: np.broadcast_to(as_array(values), shape).ravel()


def _law(name: str, parameters: int, is_valid: Any, result: Any = _REAL) -> Any:
    sample, valid = _c(name, result, *[_REAL] * parameters), inner(is_valid)
    call = inner(
        [
            lambda rng, a, b: sample(rng.bits),
            lambda rng, a, b: sample(rng.bits, a),
            lambda rng, a, b: sample(rng.bits, a, b),
        ][parameters]
    )

    def draw(rng: Any, a: Any, b: Any) -> Any:
        require(valid(a, b))
        return call(rng, a, b)

    return _sampler(inner(draw))


@inner
def _between(rng: Draws, low: float, high: float) -> float:
    require(0 <= float(high) - low < np.inf)
    return low + (float(high) - low) * _uniform(rng)


@inner
def _successes(rng: Draws, n: Any, p: float) -> int:
    require(n >= 0 and n == int(n) and 0 <= p <= 1)
    return _binomial(rng.bits, p, int(n), rng.binomial_memo)


@inner
def _below(rng: Draws, low: Any, high: Any) -> int:
    require(low < high and low == int(low) and high == int(high) and float(high) - low < 2.0**62)
    return _bounded(rng.bits, int(low), int(high) - int(low) - 1, 0, 0)


def _plain_method(name: str, code: Any) -> None:
    def choose(rng: Any, *arguments: Any, **named: Any) -> Any:
        return code if rng.instance_class is Draws else None

    choose.__wrapped__ = code  # type: ignore[attr-defined]
    _method(name)(choose)


def _located(name: str) -> None:
    law = _law(name, 2, lambda loc, scale: scale > 0 or (scale == 0 and not np.signbit(1.0 * scale)))
    _plain_method(name, lambda rng, loc=0.0, scale=1.0, size=None: law(rng, loc, scale, size))


def _standard(name: str) -> None:
    law = _law(name, 0, lambda a, b: True)
    _plain_method(name, lambda rng, size=None: law(rng, 0, 0, size))


for _name in ("normal", "laplace", "logistic"):
    _located(_name)
for _name in ("standard_normal", "standard_exponential", "standard_cauchy"):
    _standard(_name)

_randoms, _uniforms = _sampler(inner(lambda rng, a, b: _uniform(rng))), _sampler(_between)
_binomials, _integers = _sampler(_successes), _sampler(_below)
_exponentials = _law("exponential", 1, lambda scale, _: scale >= 0)
_gammas = _law("gamma", 2, lambda shape, scale: shape >= 0 and scale >= 0)
_betas = _law("beta", 2, lambda a, b: a > 0 and b > 0)
_lognormals = _law("lognormal", 2, lambda _, sigma: sigma >= 0)
_geometrics = _law("geometric", 1, lambda p, _: 0 < p <= 1, _WHOLE)
_poissons = _law("poisson", 1, lambda lam, _: 0 <= lam < 1e18, _WHOLE)
_paretos, _weibulls = (_law(name, 1, lambda a, _: a > 0) for name in ("pareto", "weibull"))
_chisquares, _students = (_law(name, 1, lambda df, _: df > 0) for name in ("chisquare", "standard_t"))


@by_types()
def _gumbels(rng: Any, loc: Any, scale: Any, size: Any) -> Any:
    def in_passes(rng: Any, loc: Any, scale: Any, size: Any) -> Any:
        """NumPy's formula, arranged so that no logarithm waits for the one before it."""
        require(scale >= 0 and size >= 0)
        values, words = empty(size, 0.0), words_at(words_at(rng.bits)[0])
        a, b, c, counter = words[0], words[1], words[2], words[3]  # so that they stay in registers
        for index in range(size):
            drawn = 0.0
            while drawn == 0:
                drawn, a, b, c, counter = _stepped(a, b, c, counter)
            values[index] = 1.0 - drawn
        words[0], words[1], words[2], words[3] = a, b, c, counter
        for index in range(size):
            values[index] = -_log(values[index])
        for index in range(size):
            values[index] = loc - scale * _log(values[index])
        return values

    is_usual = isinstance(size, types.Integer) and dimensions(loc) + dimensions(scale) == 0
    return in_passes if is_usual else lambda rng, loc, scale, size: _any_gumbels(rng, loc, scale, size)


_any_gumbels = _law("gumbel", 2, lambda loc, scale: scale >= 0)

for _name, _code in {
    "random": lambda rng, size=None: _randoms(rng, 0, 0, size),
    "uniform": lambda rng, low=0.0, high=1.0, size=None: _uniforms(rng, low, high, size),
    "gumbel": lambda rng, loc=0.0, scale=1.0, size=None: _gumbels(rng, loc, scale, size),
    "binomial": lambda rng, n, p, size=None: _binomials(rng, n, p, size),
    "exponential": lambda rng, scale=1.0, size=None: _exponentials(rng, scale, 0, size),
    "gamma": lambda rng, shape, scale=1.0, size=None: _gammas(rng, shape, scale, size),
    "standard_gamma": lambda rng, shape, size=None: _gammas(rng, shape, 1.0, size),
    "beta": lambda rng, a, b, size=None: _betas(rng, a, b, size),
    "lognormal": lambda rng, mean=0.0, sigma=1.0, size=None: _lognormals(rng, mean, sigma, size),
    "geometric": lambda rng, p, size=None: _geometrics(rng, p, 0, size),
    "poisson": lambda rng, lam=1.0, size=None: _poissons(rng, lam, 0, size),
    "pareto": lambda rng, a, size=None: _paretos(rng, a, 0, size),
    "weibull": lambda rng, a, size=None: _weibulls(rng, a, 0, size),
    "chisquare": lambda rng, df, size=None: _chisquares(rng, df, 0, size),
    "standard_t": lambda rng, df, size=None: _students(rng, df, 0, size),
}.items():
    _plain_method(_name, _code)


@_method("integers")
def _whole_numbers(rng: Any, low: Any, high: Any = None, size: Any = None, endpoint: Any = False) -> Any:
    if is_absent(high):
        return lambda rng, low, high=None, size=None, endpoint=False: _integers(rng, 0, low + int(endpoint), size)
    return lambda rng, low, high=None, size=None, endpoint=False: _integers(rng, low, high + int(endpoint), size)


@by_types()
def _member(population: Any, place: Any) -> Any:
    return (lambda population, place: population[place]) if dimensions(population) else lambda population, place: place


@inner
def _cumulative(p: Any, size: int) -> Any:
    sums = cumsum(p)
    require(len(p) == size and count(p >= 0) == size and abs(sums[-1] - 1) < _SUM_TOLERANCE)
    return sums / sums[-1]


@by_types()
def _place(rng: Any, size: Any, p: Any) -> Any:
    def weighted(rng: Any, size: Any, p: Any) -> Any:
        """NumPy's search of the normalised running sums, without storing them."""
        total, is_valid = 0.0, len(p) == size
        for weight in p:
            total, is_valid = total + weight, is_valid & (weight >= 0)
        require(is_valid and abs(total - 1) < _SUM_TOLERANCE)
        drawn, running, place = _uniform(rng), 0.0, 0
        for weight in p:
            running += weight
            place += running / total <= drawn
        return place

    return (lambda rng, size, p: _below(rng, 0, size)) if is_absent(p) else weighted


@by_types()
def _distinct_places(rng: Any, size: Any, wanted: Any, p: Any) -> Any:
    def by_floyd(rng: Any, size: Any, wanted: Any, p: Any) -> Any:
        require(0 <= wanted <= size and (size <= 10_000 or wanted <= size // 50))
        places, is_taken = empty(wanted, np.int64), filled(size, 0, True)
        for index in range(wanted):
            place = _below(rng, 0, size - wanted + index + 1)
            places[index] = size - wanted + index if is_taken[place] else place
            is_taken[places[index]] = True
        for index in range(wanted - 1, 0, -1):
            other = _below(rng, 0, index + 1)
            places[index], places[other] = places[other], places[index]
        return places

    def by_rejection(rng: Any, size: Any, wanted: Any, p: Any) -> Any:
        left, found = astype(flat(p), np.float64), 0
        require(0 <= wanted <= count(left) and len(_cumulative(left, size)))
        places = empty(wanted, np.int64)
        while found < wanted:
            sums = cumsum(left)
            sums = sums / sums[-1]
            for _ in range(wanted - found):
                place = insertion_point(sums, _uniform(rng), True)
                if left[place] > 0:
                    places[found], left[place], found = place, 0, found + 1
        return places

    return by_floyd if is_absent(p) else by_rejection


@_method("choice")
def _choice(rng: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
    def one(rng: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
        members = length(a, a)
        require(members > 0)
        return _member(as_array(a), _place(rng, members, p))

    def many(rng: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
        members = length(a, a)
        require(members > 0 and size >= 0)
        places = empty(size, np.int64) if replace else _distinct_places(rng, members, size, p)
        for index in range(size if replace else 0):
            places[index] = _place(rng, members, p)
        return _member(as_array(a), places)

    if dimensions(a) == 0 and not isinstance(element_type(a), types.Integer):
        return None
    return one if is_absent(size) else many


@inner
def _shuffled(rng: Draws, values: Any) -> Any:
    for index in range(len(values) - 1, 0, -1):
        other = _interval(rng.bits, index)
        values[index], values[other] = values[other], values[index]
    return values


@_method("shuffle")
def _shuffle(rng: Any, x: Any) -> Any:
    def shuffle(rng: Any, x: Any) -> None:
        _shuffled(rng, x)

    return shuffle if dimensions(x) == 1 else None


@_method("permutation")
def _permutation(rng: Any, x: Any) -> Any:
    if dimensions(x) == 0:
        return lambda rng, x: _shuffled(rng, flatnonzero(filled(x, 1, True)))
    return (lambda rng, x: _shuffled(rng, astype(flat(x), flat(x)))) if dimensions(x) == 1 else None


def _dirichlet(rng: Any, alpha: Any) -> Any:
    shares, total = astype(flat(alpha), np.float64), 0.0
    require(count(shares >= 0) == len(shares) and count(shares >= 0.1) > 0)  # below that NumPy breaks sticks
    for index in range(len(shares)):
        shares[index] = _standard_gamma(rng.bits, shares[index])
        total += shares[index]
    return shares * (1 / total)


def _counts(rng: Any, n: Any, pvals: Any) -> Any:
    p = astype(flat(pvals), np.float64)
    require(n >= 0 and len(p) > 0 and count((p >= 0) & (p <= 1)) == len(p) and cumsum(p)[-1] - p[-1] <= 1 + 9e-13)
    counts = filled(len(p), 0, 0)
    _multinomial(rng.bits, n, np.intp(counts.ctypes.data), np.intp(p.ctypes.data), len(p), rng.binomial_memo)
    return counts[: len(p[:])]  # which keeps p alive until here


_plain_method("dirichlet", _dirichlet)
_plain_method("multinomial", _counts)
