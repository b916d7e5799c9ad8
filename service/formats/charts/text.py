"""Names and numbers, made fit to print."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path

_UNPRINTABLE = {"Cc", "Cs", "Cn", "Zl", "Zp"}
_DIRECTION_OVERRIDES = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


def printable(text: str) -> str:
    """Without what XML forbids, or what would reverse the words that follow."""
    return "".join(
        " "
        if unicodedata.category(letter) in _UNPRINTABLE
        or unicodedata.bidirectional(letter) in _DIRECTION_OVERRIDES
        else letter
        for letter in text
    )


def within_the_font(text: str) -> str:
    """A letter that the font lacks becomes its code point, as empty boxes all look alike."""
    from matplotlib import get_data_path
    from matplotlib.font_manager import get_font

    font = get_font(Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))
    return "".join(c if font.get_char_index(ord(c)) else f"<{ord(c):X}>" for c in text)


def _width(text: str) -> float:
    return sum(
        1.7 if unicodedata.east_asian_width(c) in "WF" or c in "MWmw@" else 1 + c.isupper() / 5
        for c in text
    )


def shortened(text: str, most: int) -> str:
    """Cut in the middle, because long names tend to differ at an end."""
    kept, short = most // 2, text
    while _width(short) > most and kept > 1:
        short, kept = f"{text[:kept]}…{text[-kept:]}", kept - 1
    return short


def figure(value: float | None, digits: int = 4) -> str:
    if value is None or not abs(value) < float("inf"):
        return "no value"
    if 10**digits <= abs(value) + 0.5 < 1e10:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def distinct_figures(values: Sequence[float], fewest_digits: int = 6) -> list[str]:
    """With as many digits as it takes to tell them apart."""
    for digits in range(fewest_digits, 18):
        labels = [figure(value, digits) for value in values]
        if len(set(labels)) >= len(set(values)):
            break
    return labels
