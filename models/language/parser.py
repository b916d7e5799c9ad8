"""The expression grammar. Users' text goes through here, and never through `eval`.

An expression is parsed to postfix, so that no later pass needs recursion.
"""

import math
import re
from collections.abc import Iterator
from typing import Literal, NamedTuple, NoReturn

from lazaretto.models.errors import Refusal, check_limit, quoted, suggestion
from lazaretto.schemas.limits import Limits

UNARY_FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tanh", "abs")
FUNCTIONS = (*UNARY_FUNCTIONS, "min", "max", "delay")
COMPARISONS = ("<", "<=", ">", ">=")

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
    """Pushes a number or a name, or applies `text` to the last `arity` values."""

    kind: Literal["number", "name", "apply"]
    text: str
    arity: int = 0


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


def parse_expression(text: str, limits: Limits) -> Expression:
    parser = _Parser(text, limits)
    expression = parser.whole_expression()
    parser.expect_end()
    return expression


def parse_constraint(text: str, limits: Limits) -> list[Comparison]:
    """Parses `a < b`, or a chain such as `0 <= p <= 1`."""
    parser = _Parser(text, limits)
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


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        kind, word = str(match.lastgroup), match.group()
        if kind == "name" and not word.isidentifier():
            kind = "stray"
        yield _Token(kind, "^" if word == "**" else word, match.start() + 1)
    yield _Token("end", "", len(text) + 1)


class _Parser:
    """Precedence climbing."""

    def __init__(self, text: str, limits: Limits) -> None:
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
        self.tokens = _tokens(text)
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
        elif self.token.text == "(" or token.text in FUNCTIONS:
            self.call(token.text, depth)
        else:
            self.output.append(Instruction("name", token.text))

    def call(self, function: str, depth: int) -> None:
        if function not in FUNCTIONS:
            self.refuse(f"Unknown function {quoted(function)}. {suggestion(function, FUNCTIONS)}")
        self.expect("(")
        arity = 1
        self.expression(0, depth + 1)
        while self.token.text == ",":
            self.advance()
            self.expression(0, depth + 1)
            arity += 1
        self.expect(")")
        if function in UNARY_FUNCTIONS and arity != 1:
            self.refuse(f"{function} takes one argument.")
        if function == "delay" and arity != 2:
            self.refuse("delay takes two arguments: delay(expression, lag).")
        if function in ("min", "max") and arity < 2:
            self.refuse(f"{function} takes two arguments or more.")
        self.output.append(Instruction("apply", function, arity))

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
        self.refuse(f"Expected {wanted} at character {self.token.column}, but found {found}.")

    def refuse(self, detail: str) -> NoReturn:
        raise Refusal("invalid_expression", "", f"Cannot read {quoted(self.text)}. {detail}")
