"""A comparison under uncertainty: the baseline and every variant on the same draws."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal, check_limit, quoted, unknown
from lazaretto.models.language.groups import split_labels
from lazaretto.models.notices import listed
from lazaretto.models.scenario.labelled_targets import INITIAL, with_room_for
from lazaretto.models.scenario.resolve import Setup
from lazaretto.models.scenario.targets import find_targets
from lazaretto.models.studies.batch import Study, prepare
from lazaretto.models.studies.draws import Draws, optional_draws
from lazaretto.models.studies.given_targets import given_values, plain_targets
from lazaretto.models.studies.metrics import has_metric
from lazaretto.models.studies.quantiles import row_quantiles
from lazaretto.models.studies.run_counts import MOST_FAILED_SHARE, fix_for_failures
from lazaretto.models.studies.sampling import seed_or_new
from lazaretto.schemas.base import Notice
from lazaretto.schemas.comparison import ComparisonRequest, Variant
from lazaretto.schemas.studies import StudyRequest

_INFECTED = "total_infected"


class Pairing(NamedTuple):
    draws: Draws
    studies: list[Study]
    """The baseline's first. Each has the drawn targets that apply to it."""
    warnings: list[Notice]


class Paired(NamedTuple):
    by_run: list[dict[str, Any]]
    """Fields of the baseline's result, then of each variant's."""
    seed: int | None
    warnings: list[Notice]


def pair_up(
    request: ComparisonRequest, setups: Sequence[Setup], metrics: Sequence[str], context: Context
) -> Pairing | None:
    if (draws := optional_draws(request)) is None:
        return None
    what, fix = "runs, over the baseline and all variants", "Use fewer draws or variants"
    most = context.limits.max_runs
    check_limit(draws.runs * len(setups), most, "max_runs", what, draws.runs_at, fix)
    held = [given_values(setup, [name for name, _ in draws.named], context) for setup in setups]
    draws = draws.without({n for n in draws.skippable if not any(n in own for own in held)})
    # A target that the baseline lacks is measured against the first variant that has it.
    reference = {name: value for own in reversed(held) for name, value in own.items()}
    for name, at in draws.named:
        if name not in reference:
            raise _no_such_target(name, at, setups, context)
    studies, warnings = [], draws.warnings()
    for variant, setup, own in zip([None, *request.variants], setups, held, strict=True):
        kept: list[str] = []
        if variant:
            other = [name for name, value in own.items() if value != reference[name]]
            kept = [name for name in other if _sets(variant, setup, name)]
            warnings += _about_own_values(variant, kept, [n for n in other if n not in kept])
        drawn = own.keys() - kept
        named = [(name, at) for name, at in draws.named if name in drawn]
        read = [name for name in (*metrics, _INFECTED) if has_metric(setup.model, name)]
        study = prepare(StudyRequest(scenario=setup.scenario, metrics=read), named, [], context)
        shown = len(setups) * len(request.quantiles) * 2 * (len(metrics) + 1)
        working = draws.runs * 4 * (len(draws.named) + len(metrics) + 1)
        study.check_size(draws.runs, draws.runs_at, shown, working)
        studies.append(study)
    return Pairing(draws, studies, warnings)


def _no_such_target(name: str, at: str, setups: Sequence[Setup], context: Context) -> Refusal:
    """The baseline's own reason, unless that is only that it does not know the name."""
    try:
        find_targets(with_room_for(setups[0], [(name, at)], context), [(name, at)])
    except Refusal as refusal:
        if refusal.code != "unknown_name" or split_labels(name)[1]:
            return refusal
    known = {target: None for setup in setups for target in plain_targets(setup, context)}
    return unknown("target", name, known, at)


def _sets(variant: Variant, setup: Setup, target: str) -> bool:
    """Whether the variant chose its value, rather than its model's defaults."""
    base, labels = split_labels(target)
    if variant.preset is not None:
        return True
    if base in setup.model.parameters:
        return base in (variant.parameters or {}) or bool(labels and variant.groups)
    return variant.initial is not None or not target.startswith(INITIAL)


def _about_own_values(variant: Variant, kept: list[str], replaced: list[str]) -> Iterator[Notice]:
    if kept:
        message = (
            f"{quoted(variant.name)} keeps its own {listed(kept)} in place of the draws, so that "
            "is not uncertain there, and the change's quantiles compare a fixed value with a drawn "
            "one. To change a drawn parameter by a share, use a 'scale' intervention."
        )
        yield Notice(code="not_drawn", message=message)
    if replaced:
        message = (
            f"{quoted(variant.name)} has another default for {listed(replaced)}, which the draws "
            "replace in its quantiles. To keep a value of its own, give it in the variant."
        )
        yield Notice(code="default_replaced", message=message)


def paired_quantiles(
    pairing: Pairing, request: ComparisonRequest, metrics: Sequence[str], context: Context
) -> Paired:
    draws, studies, warnings = pairing.draws, pairing.studies, list(pairing.warnings)
    seed = seed_or_new(request.seed)
    values, columns = draws.values(seed), {name: at for at, (name, _) in enumerate(draws.named)}
    names = ["baseline", *(variant.name for variant in request.variants)]

    def by_metric(rows: Floats) -> dict[str, Floats]:
        levels = row_quantiles(rows[:-1], request.quantiles, context.threads)
        return dict(zip(metrics, levels.T.copy(), strict=True))

    by_run: list[dict[str, Any]] = []
    for position, (name, study) in enumerate(zip(names, studies, strict=True)):
        stage = context.between(position / len(names), (position + 1) / len(names))
        own = values[:, [columns[target.name] for target in study.targets]]
        found, solved, counts = study.metrics_at(own, stage)
        counts.examples = {cause: f"in {quoted(name)} {x}" for cause, x in counts.examples.items()}
        counts.refuse_if_unsound(draws.at, draws.runs)
        warnings += [
            Notice(code=each.code, message=f"{quoted(name)}, on the draws: {each.message}")
            for each in counts.warnings("They and their pairs are left out of the quantiles.")
        ]
        read = dict(zip((metric.name for metric in study.metrics), found, strict=True))
        missing = np.full(draws.runs, np.nan)
        rows = np.array([read.get(metric, missing) for metric in (*metrics, _INFECTED)])
        fields = {"metric_quantiles": by_metric(rows[:, solved]), "failed_runs": counts.failed}
        if not position:
            baseline, baseline_solved = rows, solved
        else:
            both = solved & baseline_solved
            changes = (rows - baseline)[:, both]
            fields["failed_pairs"] = _failed_pairs(name, int(np.sum(~both)), draws)
            if not np.isnan(changes[-1]).any():
                averted = np.quantile(0.0 - changes[-1], request.quantiles)
                fields["infections_averted_quantiles"] = averted
            fields["change_quantiles"] = by_metric(changes)
        by_run.append(fields)
    return Paired(by_run, seed if request.uncertain else None, warnings)


def _failed_pairs(name: str, count: int, draws: Draws) -> int:
    if count > MOST_FAILED_SHARE * draws.runs:
        detail = (
            f"{count:,} of {draws.runs:,} draws fail in {quoted(name)} or in the baseline. That is "
            f"more than a tenth of the pairs, and the rest would mislead. "
            f"{fix_for_failures(draws.at)}"
        )
        raise Refusal("too_many_failed_runs", draws.at, detail)
    return count
