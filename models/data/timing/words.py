"""What a column's name says of time."""

import functools
import re
from typing import Literal

from lazaretto.models.data.timing.dates import plainly

Unit = Literal["year", "quarter", "month", "week", "day"]

_UNITS: dict[Unit, str] = {
    "day": "day dd dia jour giorno tag dag doy dzien hari 日 день",
    "week": "week wk ww semana sem se semaine settimana woche kw uke vecka uge viikko tydzien "
    "minggu yw 週 周 주 неделя",
    "month": "month mon mth mm mes mois mese monat maand bulan miesiac ym 月 月份 年月 월 месяц",
    "quarter": "quarter qtr trimestre quartal kwartaal",
    "year": "year yr yyyy ano anio anno annee jahr jaar rok vuosi tahun season saison stagione "
    "temporada 年 年份 년 год",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}
_PLURALS: dict[str, Unit] = {"days": "day", "dias": "day", "weeks": "week", "months": "month"}
_GLUED = re.compile(
    r"\b(epi|mmwr|iso|year|yyyy|calendar|report|melde|kalender|week(?=of|n[uo]|end|start|beg)|of)"
    r"(?=week|wk|ww|mm\b|month|year|yw|woche|jahr|monat|of|n[uo]|end|start|beg)"
)
_NO_CALENDAR = re.compile(
    r"\b(?:cases?|casos|casi|deaths?|total|count|per|last|previous|prior|past|this|birth|born|age"
    r"|gestation\w*|cum\w*|rate|new|ago|max|avg|average|\d+)\b|day of (?:the )?week|dia (?:da )?sem"
    r"|week day|^current week$|^sem? (?!epi|not|pri)"
)
_EAST_ASIAN = re.compile(r"(?<=[^\W年])([年月週周])[份度別别次]?$")
_PUBLISHED = re.compile(r"\b(?:releas|issue|updat|publi|download|extract|as of|load)")
_TIME = re.compile(r"\b(?:time|t|dates?|data|datum|fecha|period[eo]?|tiempo|tempo|temps|zeit)\b")
_STARTS = re.compile(
    r"\b(?:start\w*|begin\w*|commenc\w*|from|ini|inicio|inizio|debut|desde|von|anfang)\b"
)
_ENDS = re.compile(r"\b(?:end|ending|ended|to|until|through|fim|fine?|final|hasta|bis|ende)\b")


@functools.lru_cache(maxsize=4_096)
def words_of(name: str) -> str:
    """With a space between each two, however they were joined."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name[:200])
    text = " ".join(re.findall(r"[^\W\d_]+|\d+", plainly(re.sub(r" \(\d+\)$", "", apart))))
    for _ in range(3):
        text = _GLUED.sub(r"\1 ", text)
    text = re.sub(r"\b[se]date\b", lambda m: "start date" if m[0] == "sdate" else "end date", text)
    text = _EAST_ASIAN.sub(r" \1", text)
    return re.sub(r"\b(start|end|from|to)date\b", r"\1 date", text)


def unit_named(name: str) -> Unit | None:
    """The finest, so that 'year_week' names weeks and 'cases this week' nothing."""
    text = words_of(name)
    if _NO_CALENDAR.search(text) or len(text.split()) > 5:
        return None
    named = {_UNIT_OF.get(word) for word in text.split()}
    return next((unit for unit in _UNITS if unit in named), None)


def unit_counted(name: str) -> Unit | None:
    """Also of 'weeks since the first case'."""
    units = (_UNIT_OF.get(word) or _PLURALS.get(word) for word in words_of(name).split())
    return next(filter(None, units), None)


def qualifiers(name: str) -> frozenset[str]:
    """The words beside the unit, the start or the end."""
    words = _ENDS.sub("", _STARTS.sub("", words_of(name))).split()
    return frozenset(word for word in words if word not in _UNIT_OF)


def names_time(name: str) -> bool:
    text = words_of(name)
    return bool(unit_named(name) or (_TIME.search(text) and len(text.split()) <= 3))


def names_a_release(name: str) -> bool:
    return bool(_PUBLISHED.search(words_of(name)))


def names_a_start(name: str) -> bool:
    return bool(_STARTS.search(words_of(name)))


def names_an_end(name: str) -> bool:
    return bool(_ENDS.search(words_of(name)))
