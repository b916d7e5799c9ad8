"""The expression grammar. Users' text goes through here, and never through `eval`.

An expression is parsed to postfix, so that no later pass needs recursion.
"""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, NoReturn

from lazaretto.models.errors import Refusal, check_limit, quoted, suggestion
from lazaretto.models.unstoppable import may_build
from lazaretto.schemas.limits import Limits

RESERVED = ("exp", "log", "sqrt", "sin", "cos", "tanh", "abs", "min", "max", "delay")
"""No function joins these: it must not take a name from a model that has it."""
FUNCTIONS = ("if", "mod", "floor", *RESERVED, "meet")
COMPARISONS = ("<", "<=", ">", ">=")

_ARGUMENTS = {
    "delay": (2, "two arguments: delay(expression, lag)"),
    "mod": (2, "two arguments: mod(x, y)"),
    "if": (3, "three arguments: if(condition, then, otherwise)"),
}
_CONDITION = " Write a condition as in if(10 <= t < 20, a, b), and nest if for 'and' and 'or'."
_HINTS = dict.fromkeys((*COMPARISONS, "and", "or", "&", "|", "=", "!", "?"), _CONDITION)
_HINTS["%"] = " For a remainder, write mod(x, y)."
_DECISION_HINTS = dict.fromkeys(
    _HINTS, " Each entry of 'subject_to' is one comparison, as in 0 <= a <= b, and has no 'and'."
) | {
    "%": " Write a share as in 0.05, and a remainder as mod(x, y).",
    ",": " Write 100,000 as 100000.",
}
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 4}
_SIGN_PRECEDENCE = 3
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NAME = r"[^\s\x00-\x2f\x3a-\x40\x5b-\x5e\x60\x7b-\x7f]+"
_TOKEN = re.compile(
    rf"(?P<number>{_NUMBER})|(?P<symbol>\*\*|<=|>=|[-+*/^(),<>])|(?P<name>{_NAME})|(?P<stray>\S)"
)
# A plus is a term only after an operand: as a sign it is dropped.
_TERM = re.compile(rf"{_NUMBER}|{_NAME}|\*\*|[-*/^]|(?<=[\w.)])\s*\+")


class Instruction(NamedTuple):
    """Pushes a number or a name, or applies `text` to the last `arity` values.

    The `text` of a condition is its operators, as in `<= <`.
    """

    kind: Literal["number", "name", "apply", "condition"]
    text: str
    arity: int = 0
    written: str = ""
    """A condition, or a call of mod or floor, as its author wrote it."""


Expression = tuple[Instruction, ...]


class Comparison(NamedTuple):
    left: Expression
    operator: str
    right: Expression


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


def least_terms(text: str) -> int:
    """No more than parsing would find, in a small part of the time."""
    return len(_TERM.findall(text))


def parse_expression(text: str, limits: Limits, owners: Sequence[str] | None = None) -> Expression:
    """With `owners`, names are those of targets and metrics, with dots and labels.

    An owner may stand before a dot whatever its spelling, as in `stay-home order.factor`.
    """
    may_build()
    parser = _Parser(text, limits, owners)
    expression = parser.whole_expression()
    parser.expect_end()
    return expression


def parse_constraint(
    text: str, limits: Limits, owners: Sequence[str] | None = None
) -> list[Comparison]:
    """Parses `a < b`, or a chain such as `0 <= p <= 1`."""
    may_build()
    parser = _Parser(text, limits, owners)
    left = parser.whole_expression()
    comparisons = []
    while parser.token.text in COMPARISONS:
        operator = parser.advance().text
        right = parser.whole_expression()
        comparisons.append(Comparison(left, operator, right))
        left = right
    if not comparisons:
        parser.fail("a comparison (<, <=, > or >=)")
    parser.expect_end()
    return comparisons


def _with_paths(text: str, owners: Sequence[str]) -> re.Pattern[str]:
    present = sorted((owner for owner in owners if f"{owner}." in text), key=len, reverse=True)
    heads = [rf"{re.escape(owner)}(?=\.)" for owner in present] + [rf"(?![0-9]){_NAME}"]
    return re.compile(rf"(?P<path>(?:{'|'.join(heads)})(?:\.{_NAME}|\[[^\]]*\])+)|{_TOKEN.pattern}")


def _tokens(text: str, owners: Sequence[str] | None) -> Iterator[_Token]:
    for match in (_TOKEN if owners is None else _with_paths(text, owners)).finditer(text):
        kind, word = str(match.lastgroup), match.group()
        if kind == "path":
            kind = "name"
        elif kind == "name" and not word.isidentifier():
            kind = "stray"
        yield _Token(kind, "^" if word == "**" else word, match.start() + 1)
    yield _Token("end", "", len(text) + 1)


class _Parser:
    """Precedence climbing."""

    def __init__(self, text: str, limits: Limits, owners: Sequence[str] | None) -> None:
        check_limit(
            len(text),
            limits.max_expression_length,
            "max_expression_length",
            "characters",
            "",
            "Move parts of it into derived values",
        )
        self.text = text
        self.limits = limits
        self.tokens = _tokens(text, owners)
        self.hints = _HINTS if owners is None else _DECISION_HINTS
        self.token = next(self.tokens)
        self.output: list[Instruction] = []

    def whole_expression(self) -> Expression:
        self.output = []
        try:
            self.expression(0, 0)
        except RecursionError:
            self.refuse("It is nested too deeply. Move parts of it into derived values.")
        return tuple(self.output)

    def expression(self, weakest: int, depth: int) -> None:
        check_limit(
            depth,
            self.limits.max_expression_depth,
            "max_expression_depth",
            "levels of nesting",
            "",
            "Move parts of it into derived values",
        )
        self.operand(depth)
        while _PRECEDENCE.get(self.token.text, -1) >= weakest:
            operator = self.advance().text
            if operator == "^":
                self.expression(_PRECEDENCE["^"], self.below(depth))
            else:
                self.expression(_PRECEDENCE[operator] + 1, depth)
            self.output.append(Instruction("apply", operator, 2))

    def below(self, depth: int) -> int:
        """A sign or a power is a level, unless the bracket after it counts for both."""
        return depth + (self.token.text != "(")

    def operand(self, depth: int) -> None:
        if self.token.kind not in ("number", "name") and self.token.text not in ("(", "-", "+"):
            self.fail("a number, a name or '('")
        token = self.advance()
        if token.kind == "number":
            if math.isinf(float(token.text)):
                self.refuse(f"The number {quoted(token.text)} is too large.")
            self.output.append(Instruction("number", token.text))
        elif token.text == "(":
            self.expression(0, depth + 1)
            self.expect(")")
        elif token.kind == "symbol":
            self.expression(_SIGN_PRECEDENCE, self.below(depth))
            if token.text == "-":
                self.output.append(Instruction("apply", "neg", 1))
        elif self.token.text == "(" or token.text in RESERVED:
            self.call(token, depth)
        else:
            self.output.append(Instruction("name", token.text))

    def call(self, name: _Token, depth: int) -> None:
        function = name.text
        if function not in FUNCTIONS:
            self.refuse(f"Unknown function {quoted(function)}. {suggestion(function, FUNCTIONS)}")
        self.expect("(")
        arity = 1
        if function == "if":
            self.condition(depth + 1)
        else:
            self.expression(0, depth + 1)
        while self.token.text == ",":
            self.advance()
            self.expression(0, depth + 1)
            arity += 1
        self.expect(")")
        wanted, usage = _ARGUMENTS.get(function, (1, "one argument"))
        if function in ("min", "max"):
            wanted, usage = max(arity, 2), "two arguments or more"
        if arity != wanted:
            self.refuse(f"{function} takes {usage}.")
        written = self.since(name) if function in ("mod", "floor") else ""
        self.output.append(Instruction("apply", function, arity, written))

    def condition(self, depth: int) -> None:
        first, operators = self.token, []
        self.expression(0, depth)
        while self.token.text in COMPARISONS:
            operators.append(self.advance().text)
            self.expression(0, depth)
        if not operators:
            self.fail("a comparison (<, <=, > or >=)")
        text, arity = " ".join(operators), len(operators) + 1
        self.output.append(Instruction("condition", text, arity, self.since(first)))

    def since(self, first: _Token) -> str:
        return self.text[first.column - 1 : self.token.column - 1].strip()

    def advance(self) -> _Token:
        token, self.token = self.token, next(self.tokens)
        return token

    def expect(self, symbol: str) -> None:
        if self.token.text != symbol:
            self.fail(quoted(symbol))
        self.advance()

    def expect_end(self) -> None:
        if self.token.kind != "end":
            self.fail("an operator (+ - * / ^) or the end")

    def fail(self, wanted: str) -> NoReturn:
        found = quoted(self.token.text) if self.token.text else "the end"
        detail = f"Expected {wanted} at character {self.token.column}, but found {found}."
        self.refuse(detail + self.hints.get(self.token.text, ""))

    def refuse(self, detail: str) -> NoReturn:
        raise Refusal("invalid_expression", "", f"Cannot read {quoted(self.text)}. {detail}")
