"""Scenarios with groups, and the same written out by hand as a model without any."""

import functools
import itertools
import re

import numpy as np

from lazaretto.models import catalog

AGES = {
    "name": "age",
    "labels": ["young", "adult", "old"],
    "sizes": [300000, 550000, 150000],
    "contacts": {
        "school": [[7, 0.9, 0], [0.5, 0.2, 0], [0, 0, 0]],
        "other": [[3, 4.4, 0.4], [2.4, 8, 0.9], [0.8, 3.3, 2]],
    },
}
PLACES = {
    "name": "place",
    "labels": ["north", "south"],
    "sizes": [0.7, 0.3],
    "contacts": {"travel": [[0.94, 0.06], [0.14, 0.86]]},
}


def move(source, target, per_capita):
    return {"source": source, "target": target, "per_capita": per_capita}


def random_dimension(name, count, seed, **fields):
    random = np.random.default_rng(seed)
    sizes = random.uniform(1e4, 1e5, count)
    totals = random.uniform(0, 1, (count, count)) ** 4 + 2 * np.eye(count)
    matrix = (totals + totals.T) * sizes.mean() / sizes[:, None]
    labels = [f"{name}{at}" for at in range(count)]
    own = {"sizes": sizes.tolist(), "contacts": {name: matrix.tolist()}}
    return {"name": name, "labels": labels, **own, **fields}


def _layers(dimension):
    shares = np.array(dimension["sizes"]) / sum(dimension["sizes"])
    if not dimension.get("contacts"):
        return {None: np.tile(shares, (len(shares), 1))}
    layers = {name: np.array(rows, float) for name, rows in dimension["contacts"].items()}
    radius = np.abs(np.linalg.eigvals(sum(layers.values()))).max()
    divisor = radius if dimension.get("normalize", True) else 1
    return {name: matrix / divisor for name, matrix in layers.items()}


class WrittenOut:
    """`I` in the third cell is `I_2`."""

    def __init__(self, model, groups, **fields):
        if isinstance(model, str):
            model = catalog.entry(model).definition.model_dump(exclude_none=True)
        self.model, self.groups, self.fields = model, groups, fields
        self.cells = list(itertools.product(*(each["labels"] for each in groups)))
        shares = [np.array(each["sizes"]) / sum(each["sizes"]) for each in groups]
        self.population = fields.pop("population", sum(groups[0]["sizes"]))
        self.sizes = self.population * functools.reduce(np.kron, shares)
        self.mixing = [
            (
                [name for name, _ in layers if name],
                functools.reduce(np.kron, [m for _, m in layers]),
            )
            for layers in itertools.product(*(_layers(each).items() for each in groups))
        ]

    def chosen(self, labels):
        def holds(cell):
            named = [set(each["labels"]) & set(labels) for each in self.groups]
            return all(label in own or not own for label, own in zip(cell, named, strict=True))

        return [at for at, cell in enumerate(self.cells) if holds(cell)]

    def names(self, series):
        name, _, labels = series.rstrip("]").partition("[")
        return [f"{name}_{at}" for at in self.chosen(labels.split(",") if labels else [])]

    def text(self, text, cell):
        if (start := text.find("meet(")) >= 0:
            depths = itertools.accumulate((c == "(") - (c == ")") for c in text[start + 4 :])
            end = start + 4 + list(depths).index(0)
            met = [
                "*".join([f"{w:.17g}", *(f"{name}_{cell}" for name in layers)])
                + f"*({self.text(text[start + 5 : end], other)})"
                for layers, matrix in self.mixing
                for other, w in enumerate(matrix[cell])
                if w
            ]
            before, after = self.text(text[:start], cell), self.text(text[end + 1 :], cell)
            return f"{before}({'+'.join(met) or 0}){after}"
        own = {*self.model["compartments"], *self.model.get("parameters", {})}
        words = {name: f"{name}_{cell}" for name in own | set(self.model.get("derived", {}))}
        words |= {"N": f"{self.sizes[cell]:.17g}", "population": "N"}
        return re.sub(r"\b[A-Za-z]\w*", lambda word: words.get(word[0], word[0]), text)

    def _flows(self, cell):
        for flow in self.model["flows"]:
            own = {k: f"{flow[k]}_{cell}" for k in ("name", "source", "target") if flow.get(k)}
            own |= {k: self.text(flow[k], cell) for k in ("rate", "per_capita") if flow.get(k)}
            yield own | {"infection": flow.get("infection", False)}
        people = [
            c for c in self.model["compartments"] if c not in self.model.get("not_people", [])
        ]
        for axis, dimension in enumerate(self.groups):
            for each, name in itertools.product(dimension.get("moves", []), people):
                if (labels := self.cells[cell])[axis] == each["source"]:
                    to = self.cells.index((*labels[:axis], each["target"], *labels[axis + 1 :]))
                    ends = {"source": f"{name}_{cell}", "target": f"{name}_{to}"}
                    yield ends | {"per_capita": str(each["per_capita"])}

    def _parameters(self):
        values = self.model.get("parameters", {}) | self.fields.get("parameters", {})
        values |= {name: 1 for layers, _ in self.mixing for name in layers}
        found = {each: value for name, value in values.items() for each in self.names(name)}
        for dimension in self.groups:
            for name, by_label in dimension.get("parameters", {}).items():
                for label, value in by_label.items():
                    found |= dict.fromkeys(self.names(f"{name}[{label}]"), value)
        return found

    def _initial(self):
        found = {}
        for name, people in self.fields.get("initial", self.model.get("initial", {})).items():
            cells = [int(each.rpartition("_")[2]) for each in self.names(name)]
            shares = self.sizes[cells] / self.sizes[cells].sum()
            found |= dict(zip(self.names(name), people * shares, strict=True))
        first, *others = self.model["compartments"]
        others = set(others) - set(self.model.get("not_people", []))
        for cell, size in enumerate(self.sizes):
            found[f"{first}_{cell}"] = size - sum(found.get(f"{c}_{cell}", 0) for c in others)
        return {name: float(people) for name, people in found.items()}

    def _interventions(self):
        for each in self.fields.get("interventions", []):
            for cell in self.chosen(each.get("groups", [])):
                named = (k for k in ("parameter", "source", "target") if k in each)
                own = {k: f"{each[k].removeprefix('contacts.')}_{cell}" for k in named}
                yield {k: v for k, v in each.items() if k != "groups"} | own

    @property
    def scenario(self):
        model, cells = self.model, range(len(self.cells))
        lists = {
            field: [each for name in model.get(field, []) for each in self.names(name)]
            for field in ("compartments", "infected", "not_people")
        }
        stages = model.get("stages", {}) | self.fields.get("stages", {})
        derived = model.get("derived", {}).items()
        definition = lists | {
            "parameters": self._parameters(),
            "derived": {f"{name}_{at}": self.text(x, at) for name, x in derived for at in cells},
            "flows": [flow for cell in cells for flow in self._flows(cell)],
            "stages": {each: n for name, n in stages.items() for each in self.names(name)},
            **{field: model[field] for field in ("history", "period") if field in model},
        }
        return {
            "model": definition,
            "population": self.population,
            "initial": self._initial(),
            "interventions": list(self._interventions()),
            **{field: self.fields[field] for field in ("days", "step") if field in self.fields},
        }
