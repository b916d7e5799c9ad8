"""Public SBML models, imported and run, against libRoadRunner. BENCH_SBML is a folder of them."""

import os
from collections import Counter
from pathlib import Path

import libsbml
import numpy as np

from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal
from lazaretto.models.sbml.reading.importing import import_sbml
from lazaretto.models.simulation.simulate import simulate
from lazaretto.schemas.limits import Limits
from lazaretto.schemas.sbml import ImportQuery
from tests.sbml_files import with_roadrunner

SPAN, ROWS, AGREEMENT = 100.37, 11, 1e-5
"""No event is likely to fall on a row of so odd a span."""


def outcome(path: Path) -> tuple[str, str]:
    context = Context(Limits(max_steps=300_000))
    try:
        found = import_sbml(path.read_bytes(), ImportQuery(), context)
    except Refusal as refusal:
        return "refused", str(refusal)
    scenario = found.scenario.model_copy(update={"days": SPAN, "step": SPAN / (ROWS - 1)})
    try:
        ours = simulate(scenario, context).series
    except Refusal as refusal:
        return "imported, but its run fails", str(refusal)
    document = libsbml.readSBML(str(path))
    selected = {
        found.renamed.get(name, name): name if each.getHasOnlySubstanceUnits() else f"[{name}]"
        for each in document.getModel().getListOfSpecies()
        for name in [each.getId()]
    } or {
        name: name
        for name in scenario.model.compartments
        if name not in (*found.renamed.values(), "unused")
    }
    if not selected:
        return "has nothing to compare", ""
    try:
        theirs = with_roadrunner(path.read_text(), list(selected.values()), SPAN, ROWS)
    except RuntimeError as error:
        return "runs, but not in libRoadRunner", str(error)[:100]
    # Our rows show a count that is under 1e-6 below zero as 0.
    theirs[(theirs < 0) & (theirs > -1e-6) & (np.array([ours[n] for n in selected]) == 0)] = 0
    errors = {
        name: np.nan_to_num(np.abs(ours[name] - row) / (np.nanmax(np.abs(row), initial=0) + 1e-8))
        for name, row in zip(selected, theirs, strict=True)
    }
    worst = max(errors, key=lambda name: errors[name].max())
    if errors[worst].max() <= AGREEMENT:
        return "agrees", ""
    return "differs", f"{worst} by {errors[worst].max():.1e} of its largest value"


def main() -> None:
    paths = sorted(Path(os.environ.get("BENCH_SBML", "missing")).glob("*.xml"))
    if not paths:
        print("Skipped: BENCH_SBML has no .xml files.")
    counts = Counter[str]()
    for path in paths:
        kind, detail = outcome(path)
        counts[kind] += 1
        if kind != "agrees":
            print(f"  {path.stem} {kind}: {detail[:200]}", flush=True)
    for kind, count in counts.most_common():
        print(f"{count:5} {kind}")
