"""Reads plain numbers, such as -12.5 or 1,5e3, straight from a file's bytes, thousands of cells at a time.

It gives the same floats as `float`, several times faster. Whatever it declines is left to `cells`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

POINT, COMMA, EITHER = 1, 2, 4
"""The flags of a cell's mark. With EITHER it may as well be a thousands mark, as in 1,204."""

_WIDEST = 28
_CHUNK = 2**15
_LARGEST_EXPONENT = 250


@dataclass(frozen=True)
class _Digits:
    """The signed run of digits, with at most one mark, at the start of each cell."""

    negative: np.ndarray
    integer: np.ndarray
    count: np.ndarray
    decimals: np.ndarray
    mark: np.ndarray
    length: np.ndarray


def scan(
    buffer: bytes, starts: np.ndarray, ends: np.ndarray, progress: Callable[[float], None] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's value, taking its mark as the decimal mark (NaN if it is no plain number), and the mark's flags."""
    values, marks = np.empty(len(starts)), np.empty(len(starts), np.uint8)
    for at in range(0, len(starts), _CHUNK):
        part = slice(at, at + _CHUNK)
        first, last = starts[at], ends[part][-1]
        data = np.frombuffer(buffer[first:last] + bytes(2 * _WIDEST), np.uint8)
        values[part], marks[part] = _numbers(data, (starts[part] - first).astype(np.intp), ends[part] - starts[part])
        if progress and at % (16 * _CHUNK) == 0:
            progress(at / len(starts))
    return values, marks


def _numbers(data: np.ndarray, starts: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    digits = _digits(data, starts, lengths)
    valid = (digits.count > 0) & ((digits.mark != COMMA) | ((digits.decimals > 0) & (digits.decimals < digits.count)))
    whole = digits.length == lengths
    exponent = -digits.decimals.astype(np.int16)
    either = (digits.decimals == 3) & (digits.count <= 6) & whole
    if either.any():  # one to three digits before the mark, and no leading zero
        either &= digits.integer >= np.where(digits.count == 6, 10**5, np.where(digits.count == 5, 10**4, 10**3))

    rest = np.flatnonzero(valid & ~whole)
    rest = rest[(data[starts[rest] + digits.length[rest]] | 0x21) == ord("e")]  # e, E, or Fortran's d, D
    if len(rest):
        skip = digits.length[rest] + 1
        power = _digits(data, starts[rest] + skip, lengths[rest] - skip)
        whole[rest] = (power.length + skip == lengths[rest]) & (power.mark == 0) & (power.count > 0) & (power.count < 4)
        exponent[rest] += np.where(power.negative, -1, 1) * (power.integer % 1000).astype(np.int16)
        valid &= np.abs(exponent) <= _LARGEST_EXPONENT
        exponent *= valid

    valid &= whole
    values = _scaled(digits.integer * valid, exponent)
    if digits.negative.any():
        values *= 1 - 2 * digits.negative.view(np.int8)
    values[~valid] = np.nan
    return values, (digits.mark + either.view(np.uint8) * np.uint8(EITHER)) * ~np.isnan(values)


def _digits(data: np.ndarray, starts: np.ndarray, lengths: np.ndarray) -> _Digits:
    room = np.minimum(lengths, _WIDEST).astype(np.uint8)
    width = max(int(room.max()), 1)
    windows = sliding_window_view(data, width).view(f"V{width}")[:, 0]
    places = np.ascontiguousarray(windows[starts].view(np.uint8).reshape(-1, width).T)
    negative = places[0] == ord("-")
    signed = (negative | (places[0] == ord("+"))) & (room > 0)
    integer: np.ndarray = np.zeros(len(starts), np.uint32 if width <= 9 else np.uint64)
    count, decimals, mark = np.zeros((3, len(starts)), np.uint8)
    going = np.ones(len(starts), bool)
    for first in range(0, width, 4):  # four digits at a time fit in 16 bits, where arithmetic is quickest
        group, scale = np.zeros(len(starts), np.uint16), np.ones(len(starts), np.uint16)
        for place, byte in enumerate(places[first : first + 4], first):
            going &= room > place
            digit, unmarked = byte - np.uint8(ord("0")), mark == 0
            is_digit = (digit < 10) & going
            is_mark = ((byte | 2) == ord(".")) & going & unmarked  # a point or a comma
            shift = (is_digit.view(np.uint8) * np.uint8(9) + np.uint8(1)).astype(np.uint16)
            scale *= shift
            group *= shift
            group += digit * is_digit.view(np.uint8)
            count += is_digit.view(np.uint8)
            decimals += (is_digit & ~unmarked).view(np.uint8)
            mark += is_mark.view(np.uint8) * (np.uint8(POINT) + (byte == ord(",")).view(np.uint8))
            going = is_digit | is_mark | signed if place == 0 else is_digit | is_mark
        if count.max() > 18:
            fits = integer.astype(float) * scale < 9e18  # in 63 bits; a cell that does not is declined
            count, going, integer = count * fits, going & fits, integer * fits
        integer *= scale
        integer += group
        if not going.any():
            break
    return _Digits(negative, integer, count, decimals, mark, count + (mark > 0) + signed)


def _scaled(integer: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    """The float nearest to integer × 10^exponent, or NaN where it is too close to call."""
    powers, corrections = _powers_of_ten()
    value = integer.astype(float)
    if value.max() < 2**53 and exponent.min() >= -22 and exponent.max() <= 0:
        return value / powers.take(_LARGEST_EXPONENT - exponent)  # both are exact, so this rounds once

    # Dekker's product keeps about 100 bits, which settles the rounding of all but near ties.
    power, correction = powers.take(_LARGEST_EXPONENT + exponent), corrections.take(_LARGEST_EXPONENT + exponent)
    remainder = integer.astype(np.int64) - value.astype(np.int64)
    product = value * power
    (a, b), (c, d) = _halves(value), _halves(power)
    error = (a * c - product + a * d + b * c + b * d) + (value * correction + remainder * power)
    margin = product * 2.0**-90
    result = product + (error + margin)
    result[result != product + (error - margin)] = np.nan
    return result


def _halves(value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    spread = value * (2.0**27 + 1)
    high = spread - (spread - value)
    return high, value - high


@cache
def _powers_of_ten() -> tuple[np.ndarray, np.ndarray]:
    """Each power as a float, and what that float lacks."""
    exact = [Fraction(10) ** exponent for exponent in range(-_LARGEST_EXPONENT, _LARGEST_EXPONENT + 1)]
    return np.array([float(p) for p in exact]), np.array([float(p - Fraction(float(p))) for p in exact])
