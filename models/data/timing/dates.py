"""What one cell may mean as a date."""

import contextlib
import datetime
import functools
import re
import unicodedata

from lazaretto.models.data.timing.weeks import week_end

Readings = dict[str, datetime.date]
"""By order (`dmy`, `mdy`, `ymd`), or under SURE alone when the spelling leaves no doubt."""

SURE = "sure"

# English, Portuguese, Spanish, French, German, Italian and Dutch, without accents.
_MONTH_NAMES = (
    "january janeiro enero janvier januar janner gennaio januari",
    "february fevereiro febrero fevrier februar febbraio februari",
    "march marco marzo mars marz maerz mrz maart mrt",
    "april abril avril aprile",
    "may maio mayo mai maggio mei",
    "june junho junio juin juni giugno",
    "july julho julio juillet juli luglio",
    "august agosto aout augustus",
    "september setembro septiembre setiembre septembre settembre",
    "october outubro octubre octobre oktober ottobre",
    "november novembro noviembre novembre",
    "december dezembro diciembre decembre dezember dicembre",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLER = re.compile(
    r"(?<=\d)(?:st|nd|rd|th|er|o)\b|\b(?:of|de|del|the|feira"
    r"|(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
    r"|(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch|mo|di|mi|do|fr|sa|so"
    r"|(?:lun|mar|mercre|jeu|vendre|same)di|dimanche|lunes|martes|miercoles|jueves|viernes"
    r"|segunda|terca|quarta|quinta|sexta|sabado|domingo)\b"
)
_TIME = re.compile(
    r"(?:(?<=\d)t|,? (?:at )?)\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)?"
    r" ?(?:z|utc|gmt|[a-z]{1,3}t)? ?(?:[+-]\d\d?(?::?\d\d)?)?(?= \d{4}$|$)"
)
_WEEK = re.compile(r"(\d{4})[-/ ]?k?w ?(\d\d?)(?:-([1-7]))?")
_WEEK_FIRST = re.compile(r"(?:k?w|week) ?(\d\d?)[-/, ]+(\d{4})")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:t\d{4,6}z?|[.,]0+)?")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d\d?) ?\2 ?(\d{1,4})\.?")
_EAST_ASIAN = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]")
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—−"), "-")


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) < 69 else 1900)
    return int(digits) if len(digits) == 4 and 1500 <= int(digits) < 2500 else 0


def _real(**spellings: tuple[str, str | int, str]) -> Readings:
    found = {}
    for order, (year, month, day) in spellings.items():
        with contextlib.suppress(ValueError):
            if len(day) <= 2:
                found[order] = datetime.date(_year(year), int(month), int(day))
    return found


def _week(year: str, week: str, day: str | None = None) -> Readings:
    try:
        return {SURE: datetime.date.fromisocalendar(_year(year), int(week), int(day or 7))}
    except ValueError:
        # Only a guess at the day: the whole file settles which weeks it has.
        last = None if day else week_end(_year(year), int(week), "cdc")
        return {SURE: last} if last else {}


def _with_month_name(text: str) -> Readings:
    words, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"\d+", text)
    if len(words) != 1 or len(numbers) != 2 or words[0] not in MONTHS:
        return {}
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _real(sure=(year, MONTHS[words[0]], day))


def plainly(cell: str) -> str:
    """In lower case, without accents, odd spaces and dashes, or a spreadsheet's quotes."""
    if not cell.isascii():
        cell = re.sub("[\u0300-\u036f\u200b\ufeff]", "", unicodedata.normalize("NFKD", cell))
        cell = unicodedata.normalize("NFC", cell).translate(_DASHES)
    return " ".join(cell.lower().split()).strip("'=\"")


def without_filler(text: str) -> str:
    return _FILLER.sub("", text).strip(" ,.")


def lettered_week(cell: str) -> tuple[int, int] | None:
    """The year and the week of 2014-W51, which may be no real week."""
    if len(cell) > 80 or ("w" not in cell and "W" not in cell):
        return None
    if (found := _WEEK.fullmatch(text := plainly(cell))) and not found[3]:
        return int(found[1]), int(found[2])
    return (int(found[2]), int(found[1])) if (found := _WEEK_FIRST.fullmatch(text)) else None


@functools.lru_cache(maxsize=4_096)
def _readings(cell: str) -> Readings:
    text = _TIME.sub("", plainly(cell))
    if found := _WEEK.fullmatch(text):
        return _week(*found.groups())
    if found := _WEEK_FIRST.fullmatch(text):
        return _week(found[2], found[1])
    if found := _COMPACT.fullmatch(text) or _EAST_ASIAN.fullmatch(text):
        return _real(sure=(found[1], found[2], found[3]))
    text = without_filler(text)
    if found := _NUMERIC.fullmatch(text):
        first, _, second, third = found.groups()
        if len(first) == 4:
            return _real(sure=(first, second, third))
        return _real(
            dmy=(third, second, first), mdy=(third, first, second), ymd=(first, second, third)
        )
    return _with_month_name(text)


def readings(cell: str) -> Readings:
    """Empty if it is no date. A time and its zone are dropped, and the day stays as written."""
    return _readings(cell) if 6 <= len(cell) <= 80 else {}


def is_date(cell: str) -> bool:
    return bool(readings(cell))


def serial_date(cell: str) -> datetime.date | None:
    """A spreadsheet's count of days, from 1954 to 2064."""
    if (found := re.fullmatch(r"([2-5]\d{4})(?:[.,]\d+)?", cell.strip())) is None:
        return None
    return datetime.date(1899, 12, 30) + datetime.timedelta(int(found[1]))


def names_dates(name: str) -> bool:
    return (
        bool(
            re.search(
                r"(?:^|[\W_])(?:dat[ae]|day$|dia$|onset$|dt_)|datum|fecha|日期|日付", name.lower()
            )
        )
        or "Date" in name
    )
