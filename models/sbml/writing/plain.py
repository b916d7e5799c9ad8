"""A scenario as SBML's own elements, with every group and stage written out."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

from lazaretto.models.language.terms import ZERO, Term
from lazaretto.models.sbml.symbols import Symbols

SPACE, DAY = "region", "day"
"""The ids of the one compartment, in SBML's sense, and of the unit of time."""
_READ_AS_WORDS = ("time", "pi", "exponentiale", "avogadro", "true", "false", "inf", "nan")


class Reaction(NamedTuple):
    id: str
    source: Term | None
    target: Term | None
    rate: Term
    hints: dict[str, object]


class Event(NamedTuple):
    id: str
    trigger: Term
    assignments: dict[Term, Term]
    delay: Term = ZERO


def _spelt(letter: re.Match[str]) -> str:
    words = unicodedata.name(letter[0], "").split()
    if words[:1] == ["GREEK"] and words[2:3] == ["LETTER"] and len(words) == 4:
        word = words[3].lower().replace("lamda", "lambda")
        return word if words[1] == "SMALL" else word.title()
    bare = unicodedata.normalize("NFKD", letter[0])[0]
    return bare if bare.isascii() and bare.isalnum() else "_"


def as_id(name: str) -> str:
    """SBML's ids have ASCII letters, digits and underscores only."""
    if re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        return name
    found = re.sub(r"\W", _spelt, name.replace("+", "plus").removesuffix("]"), flags=re.ASCII)
    return f"_{found}" if found[:1].isdigit() or not found else found


@dataclass
class Plain:
    symbols: Symbols = field(default_factory=lambda: Symbols(_READ_AS_WORDS))
    names: dict[Term, str] = field(default_factory=dict)
    """Ours, beside the ids."""
    species: dict[Term, float] = field(default_factory=dict)
    parameters: dict[Term, float] = field(default_factory=dict)
    rules: dict[Term, Term] = field(default_factory=dict)
    rates: dict[Term, Term] = field(default_factory=dict)
    reactions: list[Reaction] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    reserved: dict[str, str] = field(default_factory=dict)
    """Ids that are kept for the model's own names."""

    def reserve(self, name: str) -> None:
        self.reserved[name] = self.symbols.free_name(as_id(name))

    def id_for(self, name: str) -> str:
        return self.reserved.pop(name, None) or self.symbols.free_name(as_id(name))

    def symbol(self, name: str) -> Term:
        self.names[symbol := self.symbols.add(self.id_for(name))] = name
        return symbol

    def parameter(self, name: str, value: float) -> Term:
        self.parameters[symbol := self.symbol(name)] = value
        return symbol

    def rule(self, name: str, formula: Term) -> Term:
        self.rules[symbol := self.symbol(name)] = formula
        return symbol
