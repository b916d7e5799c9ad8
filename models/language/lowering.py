"""From parsed expressions to terms: names are resolved, and delays are pushed to the leaves."""

import functools
import itertools
import math
import sys
from collections.abc import Mapping

from lazaretto.models.errors import Refusal, check_limit, quoted, unknown
from lazaretto.models.language import terms
from lazaretto.models.language.groups import Groups
from lazaretto.models.language.model import Constraint
from lazaretto.models.language.parser import Comparison, Expression
from lazaretto.models.language.terms import ONE, TIME, ZERO, Term, apply, number
from lazaretto.models.language.ungrouped import without_groups
from lazaretto.schemas.limits import Limits

_ROUNDING = number(4 * sys.float_info.epsilon)


class Scope:
    """The names of one model, and the lags and the size of what has been lowered in it."""

    def __init__(
        self,
        compartments: Mapping[str, int],
        parameters: Mapping[str, int],
        limits: Limits,
        groups: Groups,
    ) -> None:
        self.population, self.groups = terms.input_(len(parameters)), groups
        self.parameters = parameters
        self.met: dict[Term, None] = {}
        self.names = {name: terms.state(index) for name, index in compartments.items()}
        self.names |= {name: terms.input_(index) for name, index in parameters.items()}
        own_size = apply(terms.OWN_SIZE, self.population) if groups else self.population
        self.names |= {"N": own_size, "t": TIME, "pi": number(math.pi)}
        self.lags: dict[Term, None] = {}
        self.conditions: dict[Term, str] = {}
        self.limits = limits
        self.size = 0
        self.grow(len(self.names))

    def grow(self, count: int) -> None:
        self.size += count
        check_limit(
            self.size,
            self.limits.max_model_terms,
            "max_model_terms",
            "terms in the model so far",
            "",
            "Simplify the model",
        )

    def lower(self, expression: Expression) -> Term:
        stack: list[Term] = []
        if not self.groups:
            expression = without_groups(expression, "population" in self.names)
        for kind, text, arity, written in expression:
            if kind == "number":
                stack.append(number(float(text)))
            elif kind == "name":
                if text not in self.names and text != "population":
                    raise unknown("name", text, self.names, "")
                stack.append(self.names.get(text, self.population))
            elif kind == "condition":
                stack[-arity:] = [self._condition(text.split(), stack[-arity:], written)]
            else:
                stack[-arity:] = [self._applied(text, stack[-arity:], written)]
        return stack[0]

    def constraint(self, text: str, comparison: Comparison) -> Constraint:
        low, high = self.lower(comparison.left), self.lower(comparison.right)
        if comparison.operator.startswith(">"):
            low, high = high, low
        if low.reads or high.reads:
            raise Refusal(
                "invalid_model",
                "",
                f"The constraint {quoted(text)} reads a compartment, t or a delay. "
                "Compare parameters only.",
            )
        if strict := len(comparison.operator) == 1:
            return Constraint(text, high - low, strict)
        # Rounding must not break 0.1 + 0.2 <= 0.3.
        return Constraint(text, high - low + _ROUNDING * apply("abs", low), strict)

    def _switch(self, written: str, op: str, *args: Term) -> Term:
        term = apply(op, *args)
        self.conditions.setdefault(term, written)
        return term

    def _condition(self, operators: list[str], sides: list[Term], written: str) -> Term:
        holds = ONE
        for operator, pair in zip(operators, itertools.pairwise(sides), strict=True):
            low, high = pair if operator.startswith("<") else pair[::-1]
            holds *= self._switch(written, operator.replace(">", "<"), low, high)
        return holds

    def _applied(self, op: str, args: list[Term], written: str) -> Term:
        if op == "if":
            return apply("if_zero", args[0], args[2], args[1])
        if op == "floor":
            return self._switch(written, op, *args)
        if op == "mod" and args[1] is ZERO:
            return number(math.nan)
        if op == "mod":
            return args[0] - args[1] * self._switch(written, "floor", args[0] / args[1])
        if op == "meet":
            return self._met(args[0])
        if op == "delay":
            return self._delayed_in_each_cell(*args)
        if op in ("min", "max"):
            return functools.reduce(functools.partial(apply, op), args)
        return apply(op, *args)

    def _met(self, value: Term) -> Term:
        """The layers' factors stand outside all products, so that each is the own group's."""
        self.met[value] = None
        products, layers = [(ONE, value)], list(enumerate(self.groups.layers.items()))
        for axis in range(len(self.groups.shape)):
            own = [(self.names[name], number(at)) for at, (name, of) in layers if of == axis]
            self.grow(4 * len(products) * len(own))
            products = [
                (factor * weight, apply(terms.CONTACTS, mixed, layer))
                for factor, mixed in products
                for weight, layer in own
            ] or [(factor, apply(terms.EVENLY, mixed, number(axis))) for factor, mixed in products]
        return terms.total(factor * mixed for factor, mixed in products)

    def _delayed_in_each_cell(self, expression: Term, lag: Term) -> Term:
        """A group looks back by its own lag, also at those whom it meets."""
        meets = self.groups and any(t.op in terms.ACROSS for t in terms.in_order([expression]))
        if not meets or lag.reads or len(cells := self._cells_with_each_value(lag)) == 1:
            return self._delayed(expression, lag)
        most, what = self.limits.max_groups, "pairs of a group and a lag to look back by"
        fix = f"Give at most {most // self.groups.cells - 1:,} labels a lag of their own"
        check_limit(len(cells) * self.groups.cells, most, "max_groups", what, "", fix)
        found = ZERO
        for cell in cells:
            theirs = apply(terms.AT_CELL, lag, number(cell))
            found = apply("if_zero", lag - theirs, self._delayed(expression, theirs), found)
        return found

    def _cells_with_each_value(self, lag: Term) -> list[int]:
        groups, read = self.groups, terms.leaves([lag], "input")
        own = {x for name, its in groups.by_label if self.parameters[name] in read for x in its}
        if any(term.op in (terms.OWN_SIZE, *terms.ACROSS) for term in terms.in_order([lag])):
            own = set(groups.places)
        others = [[x for x in each.labels if x not in own][:1] for each in groups.dimensions]
        return [int(cell) for cell in groups.chosen((*own, *itertools.chain(*others)))]

    def _delayed(self, expression: Term, lag: Term) -> Term:
        if lag.reads:
            raise Refusal(
                "invalid_model",
                "",
                "The lag of a delay reads a compartment, t or another delay. "
                "Let it depend on parameters only.",
            )
        if lag is ZERO:
            return expression
        self.lags[lag] = None

        def earlier(term: Term) -> Term | None:
            self.grow(1)
            if term is TIME:
                return TIME - lag
            if term.op == "past":
                return apply("past", term.args[0], term.args[1] + lag)
            if term.op in ("state", "input") and term is not self.population:
                return apply("past", term, lag)
            return None

        switches = [term for term in terms.in_order([expression]) if term in self.conditions]
        delayed, *moved = terms.rewrite([expression, *switches], earlier)
        self.conditions |= {
            new: self.conditions[old] for new, old in zip(moved, switches, strict=True)
        }
        return delayed
