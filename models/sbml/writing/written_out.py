"""From a scenario to its plain form."""

import math
from collections import defaultdict

from lazaretto.models.engine.cells import base_placement, moves_between_cells
from lazaretto.models.engine.driver import layout
from lazaretto.models.engine.equations.stays import staged, stays_of
from lazaretto.models.engine.outputs import summed_over_cells
from lazaretto.models.errors import pointer, quoted, within
from lazaretto.models.language import terms
from lazaretto.models.language.groups import labelled, split_labels
from lazaretto.models.language.terms import READS_PAST, ZERO, Term, apply, number, total
from lazaretto.models.sbml.symbols import choose, unsupported
from lazaretto.models.sbml.writing.cells import ByCell, Cells
from lazaretto.models.sbml.writing.plain import Event, Plain, Reaction
from lazaretto.models.sbml.writing.switching import Switch, from_day, switch_for, transfer_days
from lazaretto.models.scenario.interventions import ResolvedIntervention
from lazaretto.models.scenario.resolve import Setup
from lazaretto.schemas.limits import Limits

_NEARLY_NOBODY = 1e-7
"""A campaign slows to its source's inflow below so many people. A hard stop would chatter."""


def _check_writable(setup: Setup) -> None:
    model = setup.model
    if fixed := model.names(row for row, count in model.stages.items() if math.isinf(count)):
        detail = (
            f"SBML has no 'fixed' stay, as in {quoted(fixed[0])}. Give it a number of 'stages'."
        )
        raise unsupported(detail, "/stages" if setup.scenario.stages else "/model")
    if any(t.reads & READS_PAST for t in (*(f.rate for f in model.flows), *model.derived.values())):
        detail = (
            "This model has a 'delay', and SBML cannot say what that sees before t = 0. Write the "
            "wait as a compartment with 'stages'."
        )
        raise unsupported(detail, "/model")


class WrittenOut:
    def __init__(self, setup: Setup, limits: Limits) -> None:
        _check_writable(setup)
        self.setup, self.model, self.limits = setup, setup.model, limits
        self.plain, self.cells = Plain(), Cells(setup, limits)
        self.labels = list(self.model.groups.cell_labels())
        self.days = float(setup.times[-1])
        self.stages: dict[int, list[ByCell]] = {}
        """For each compartment, the species of each of its stages."""
        self._watched: dict[Term, str] = {}
        for name in (*self.model.compartments, *self.model.parameters, *self.model.derived):
            self.plain.reserve(name)
        self._species()
        switches = self._switches()
        self._parameters(switches)
        self._derived()
        self._flows()
        self._on_people(switches)
        self._fill_in_triggers()

    def named(self, name: str, cell: int) -> str:
        return labelled(name, self.labels[cell])

    def _species(self) -> None:
        plain, cells, stays = self.plain, self.cells, stays_of(self.model)
        counts = self.setup.inputs_and_states(self.setup.numbers[None])[1].reshape(-1, cells.count)
        for name, row in self.model.compartments.items():
            rows, self.stages[row] = stays[row].hidden if row in stays else range(row, row + 1), []
            cells.grow(10 * len(rows) * len(cells.occupied))
            for at, own in enumerate(rows):
                stage = f"{name}_stage{at + 1}" if row in stays else name
                species = {cell: plain.symbol(self.named(stage, cell)) for cell in cells.occupied}
                plain.species |= {s: 0.0 if at else counts[row, c] for c, s in species.items()}
                cells.known[terms.state(own)] = cells.of(species)
                self.stages[row].append(cells.of(species))
            if row in stays:
                sums = {c: total(stage[c] for stage in self.stages[row]) for c in cells.occupied}
                own_rules = {c: plain.rule(self.named(name, c), value) for c, value in sums.items()}
                cells.known[terms.state(row)] = cells.of(own_rules)
            if self.model.groups:
                plain.rule(name, total(cells.known[terms.state(row)]))

    def _switches(self) -> dict[int, Switch]:
        found = {}
        for position, each in enumerate(self.setup.interventions):
            series = None
            if each.form.trigger:
                self._watched[series := self.plain.symbol(f"{each.name}_watches")] = (
                    each.form.trigger
                )
            if series or not each.is_transfer:
                with within(pointer("interventions", position)):
                    found[position] = switch_for(each, series, self.plain, self.days, self.limits)
        return found

    def _parameters(self, switches: dict[int, Switch]) -> None:
        setup, plain, cells, groups = self.setup, self.plain, self.cells, self.model.groups
        columns = {at: name for name, at in self.model.parameters.items()}
        columns |= {
            at: name for name, at in (setup.spreading.columns if setup.spreading else {}).items()
        }
        places, base = base_placement(self.model).places, dict[int, Term]()
        for name, index in self.model.parameters.items():
            acting = [
                (e.form, switches[at])
                for at, e in enumerate(setup.interventions)
                if e.form.parameter == index
            ]
            values, masks = {}, [groups.mask(form.labels) for form, _ in acting]
            for cell in cells.occupied:
                column = (
                    int(setup.spreading.sources[places[index, cell]]) if setup.spreading else index
                )
                if column not in base:
                    base[column] = plain.parameter(columns[column], float(setup.numbers[column]))
                own = [each for each, mask in zip(acting, masks, strict=True) if mask[cell]]
                value = base[column]
                for form, switch in sorted(own, key=lambda each: each[0].kind != layout.SET):
                    is_on = apply("<", number(0.5), switch.is_on)
                    value = (
                        choose(is_on, switch.amount, value)
                        if form.kind == layout.SET
                        else value * switch.amount
                    )
                values[cell] = value
            rules, is_shared = dict[Term, Term](), len(set(values.values())) == 1
            for cell, value in values.items():
                if value.op != "input" and value not in rules:
                    now = f"{name}_now"
                    rules[value] = plain.rule(now if is_shared else self.named(now, cell), value)
            cells.known[terms.input_(index)] = cells.of(
                {c: rules.get(v, v) for c, v in values.items()}
            )
        everyone, size = terms.input_(len(self.model.parameters)), float(setup.inputs[-1])
        cells.known[everyone] = [
            whole := plain.parameter("population" if groups else "N", size)
        ] * cells.count
        if groups:
            sizes = {
                c: plain.rule(self.named("N", c), number(setup.shares[c]) * whole)
                for c in cells.occupied
            }
            cells.known[apply(terms.OWN_SIZE, everyone)] = cells.of(sizes)

    def _over(self, name: str, values: ByCell, chosen: list[int]) -> Term:
        """A derived value over some cells."""
        if name in summed_over_cells(self.model):
            return total(values[cell] for cell in chosen)
        shares = self.setup.shares / (self.setup.shares[chosen].sum() or 1)
        return total(number(shares[cell]) * values[cell] for cell in chosen)

    def _derived(self) -> None:
        plain, cells = self.plain, self.cells
        order = {term: at for at, term in enumerate(terms.in_order(self.model.derived.values()))}
        for name, term in sorted(self.model.derived.items(), key=lambda each: order[each[1]]):
            values = cells(term)
            own = cells.of({c: plain.rule(self.named(name, c), values[c]) for c in cells.occupied})
            # A bare number or name may stand elsewhere by chance.
            if term.args:
                cells.known[term] = own
            if self.model.groups:
                plain.rule(name, self._over(name, own, cells.occupied))

    def _react(
        self, name: str, source: Term | None, target: Term | None, rate: Term, **hints: object
    ) -> None:
        if rate is not ZERO:
            self.plain.reactions.append(
                Reaction(self.plain.id_for(name), source, target, rate, hints)
            )

    def _end(self, row: int | None, stage: int, cell: int) -> Term | None:
        return None if row is None or row < 0 else self.stages[row][stage][cell]

    def _flows(self) -> None:
        model, cells, names = self.model, self.cells, self.model.definition.compartments
        for flow in model.flows:
            rates = cells(staged(model, flow).rate)
            ends = ["outside" if row is None else names[row] for row in (flow.source, flow.target)]
            hints = {"flow": flow.name or "", "infection": "true" if flow.infection else None}
            for cell in cells.occupied:
                source, target = self._end(flow.source, -1, cell), self._end(flow.target, 0, cell)
                self._react(
                    self.named(flow.name or "_to_".join(ends), cell),
                    source,
                    target,
                    rates[cell],
                    **hints,
                )
        for row, stay in stays_of(model).items():
            paces = cells(number(len(stay.hidden)) * stay.exit_rate)
            for stage, cell in (
                (s, c) for s in range(len(stay.hidden) - 1) for c in cells.occupied
            ):
                here, onward = self.stages[row][stage][cell], self.stages[row][stage + 1][cell]
                self._react(
                    f"{self.plain.names[here]}_ends", here, onward, paces[cell] * here, flow=""
                )
        moves = (
            moves_between_cells(model.groups, self.setup.tables) if model.moving else ((), (), ())
        )
        for origin, goal, rate in zip(*moves, strict=True):
            for species in (stage for row in model.moving for stage in self.stages[row]):
                if (here := species[origin]) is not ZERO:
                    cells.grow(3)
                    self._react(
                        f"{self.plain.names[here]}_moves",
                        here,
                        species[goal],
                        number(rate) * here,
                        flow="",
                    )

    def _takings(self, each: ResolvedIntervention) -> list[tuple[Term | None, Term | None, float]]:
        """Each species that it takes from, where they go, and the cell's share of its groups."""
        form, shares = each.form, self.setup.shares
        chosen = [c for c in self.model.groups.chosen(form.labels).tolist() if shares[c]]
        return [
            (
                self._end(form.source, stage, cell),
                self._end(form.target, 0, cell),
                shares[cell] / shares[chosen].sum(),
            )
            for cell in chosen
            for stage in range(len(self.stages.get(form.source, [ZERO])))
        ]

    def _on_people(self, switches: dict[int, Switch]) -> None:
        by_day: dict[float, list[ResolvedIntervention]] = defaultdict(list)
        tiny = number(_NEARLY_NOBODY * min(1.0, float(self.setup.inputs[-1]) / 1e3))
        for position, each in enumerate(self.setup.interventions):
            if each.form.kind == layout.CAMPAIGN:
                takings = self._takings(each)
                present = apply("max", total(source or ZERO for source, _, _ in takings), tiny)
                for source, target, share in takings:
                    part = source / present if source else number(share)
                    self._react(
                        each.name, source, target, switches[position].amount * part, flow=""
                    )
            elif each.is_transfer:
                with within(pointer("interventions", position)):
                    for day in transfer_days(each, self.days, self.limits):
                        by_day[round(day, 9)].append(each)
        for day, transfers in sorted(by_day.items()):
            # One event makes all of a day's transfers, since SBML leaves their order open.
            after: dict[Term, Term] = {}
            for each in transfers:
                self._transfer(each, after)
            self.plain.events.append(
                Event(self.plain.id_for(transfers[0].name), from_day(day), after)
            )

    def _transfer(self, each: ResolvedIntervention, after: dict[Term, Term]) -> None:
        amount, takings = number(each.numbers[layout.AMOUNT]), self._takings(each)
        sizes = [after.get(source, source) if source else ZERO for source, _, _ in takings]
        self.cells.grow(len(sizes) ** 2 + 10)
        for (source, target, share), size in zip(takings, sizes, strict=True):
            if source is None:
                moved = amount * number(share)
            elif each.form.kind == layout.MOVE_FRACTION:
                moved = amount * size
            elif len(sizes) == 1:
                moved = apply("min", amount, size)
            else:
                moved = size * amount / apply("max", total(sizes), amount)
            if source:
                after[source] = size - moved
            if target:
                after[target] = after.get(target, target) + moved

    def _series(self, series: str) -> Term | None:
        (name, labels), model = split_labels(series), self.model
        chosen = model.groups.chosen(labels).tolist()
        if name in model.derived:
            return self._over(name, self.cells(model.derived[name]), chosen)
        if name in model.compartments:
            return total(self.cells(terms.state(model.compartments[name]))[cell] for cell in chosen)
        if not name.startswith("total_"):
            return None
        flows = [staged(model, each) for each in model.flows if each.name == name[len("total_") :]]
        rates, counted = (
            self.cells(total(each.rate for each in flows)),
            self.plain.parameter(series, 0),
        )
        self.plain.rates[counted] = total(rates[cell] for cell in chosen)
        return counted

    def _fill_in_triggers(self) -> None:
        for symbol, series in self._watched.items():
            if (value := self._series(series)) is None:
                at = next(
                    at for at, e in enumerate(self.setup.interventions) if e.form.trigger == series
                )
                detail = f"SBML has no {quoted(series)}. Let the trigger watch a compartment."
                raise unsupported(detail, pointer("interventions", at, "trigger", "series"))
            self.plain.rules[symbol] = value
