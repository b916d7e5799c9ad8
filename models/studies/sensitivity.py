"""The `sensitivity` operation."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from lazaretto.models.arrays import Floats, finite
from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal, quoted, within
from lazaretto.models.scenario.labelled_targets import parameter_columns
from lazaretto.models.scenario.resolve import resolve
from lazaretto.models.studies import elasticities
from lazaretto.models.studies.batch import Study, prepare
from lazaretto.models.studies.indices import partial_rank_correlations, sobol_indices
from lazaretto.models.studies.run_counts import RunCounts
from lazaretto.models.studies.sampling import (
    drawn,
    latin_hypercube,
    marginals,
    named_targets,
    seed_or_new,
)
from lazaretto.schemas.base import Notice
from lazaretto.schemas.studies import Sensitivity, SensitivityRequest

_SOLVER_NOISE = 1e-7


class _Findings(NamedTuple):
    indices: list[dict[str, Floats]]
    """For each metric: each index, by target."""
    counts: RunCounts
    warnings: list[Notice]


def check_sensitivity(request: SensitivityRequest, context: Context) -> Study:
    local = request.method == "local"
    wanted, unwanted = ("targets", "uncertain") if local else ("uncertain", "targets")
    if getattr(request, unwanted) or not (local or request.uncertain):
        at = f"/{unwanted}" if getattr(request, unwanted) else f"/{wanted}"
        detail = f"The method '{request.method}' takes '{wanted}', and not '{unwanted}'."
        raise Refusal("invalid_request", at, detail)
    if local:
        study = _local_study(request, context)
    else:
        study = prepare(request, named_targets(request.uncertain or []), [], context)
        marginals(request.uncertain or [])
    targets, metrics = len(study.targets), len(study.metrics)
    if request.method == "prcc" and request.samples < 2 * targets + 4:
        detail = f"{targets} targets need at least {2 * targets + 4} samples."
        raise Refusal("invalid_request", "/samples", detail)
    runs = {
        "local": 4 * targets + 1,
        "prcc": request.samples,
        "sobol": request.samples * (targets + 2),
    }
    count = runs[request.method]
    working = count * (metrics + (6 if request.method == "prcc" else 3) * targets)
    study.check_size(count, "/targets" if local else "/samples", 6 * targets * metrics, working)
    return study


def _local_study(request: SensitivityRequest, context: Context) -> Study:
    with within("/scenario"):
        names = request.targets or list(parameter_columns(resolve(request.scenario, context)))
    targets = [(name, f"/targets/{index}") for index, name in enumerate(names or ["population"])]
    study = prepare(request, targets, [], context, elasticities.TOLERANCE)
    for target, (_, at) in zip(study.targets, targets, strict=True):
        if math.isinf(study.setup.with_schedules[target.column]):
            detail = f"{quoted(target.name)} has no value to vary. Give the intervention an end."
            raise Refusal("invalid_target", at, detail)
    return study


def sensitivity(request: SensitivityRequest, context: Context) -> Sensitivity:
    study = check_sensitivity(request, context)
    if request.method == "local":
        seed, (values, counts, warnings) = None, elasticities.elasticities(study, context)
        found = _Findings([{"elasticity": row} for row in values], counts, warnings)
        consequence = "There the difference is one-sided, or null if both sides fail."
    else:
        seed = seed_or_new(request.seed)
        found = _sampled(request, study, seed, context)
        consequence = "Their samples are left out, which may bias the indices."
    return Sensitivity(
        scenario=study.scenario,
        method=request.method,
        seed=seed,
        runs=found.counts.runs,
        failed_runs=found.counts.failed,
        indices={
            metric.name: {
                target.name: {name: finite(values[column]) for name, values in indices.items()}
                for column, target in enumerate(study.targets)
            }
            for metric, indices in zip(study.metrics, found.indices, strict=True)
        },
        warnings=found.counts.warnings(consequence) + found.warnings,
    )


def _saltelli_design(request: SensitivityRequest, seed: int) -> Floats:
    """For each sample: A, B, and A with each target in turn taken from B."""
    laws, count = marginals(request.uncertain or []), request.samples
    sequence = stats.qmc.Sobol(2 * len(laws), rng=seed).random_base2(math.ceil(math.log2(count)))
    a, b = np.split(drawn(laws * 2, sequence[:count]), 2, axis=1)
    from_b = np.vstack([np.zeros(len(laws)), np.ones(len(laws)), np.eye(len(laws))]).astype(bool)
    return np.where(from_b, b[:, None], a[:, None]).reshape(-1, len(laws))


def _sampled(request: SensitivityRequest, study: Study, seed: int, context: Context) -> _Findings:
    prcc = request.method == "prcc"
    if prcc:
        values = latin_hypercube(marginals(request.uncertain or []), request.samples, seed)
    else:
        values = _saltelli_design(request, seed)
    metrics, solved, counts = study.metrics_at(values, context)
    counts.refuse_if_unsound("/uncertain", len(values))
    whole = solved.reshape(request.samples, -1).all(axis=1)
    if whole.sum() < 2:
        detail = "Nearly every sample has a failed run. Narrow or truncate the distributions."
        raise Refusal("too_many_failed_runs", "/uncertain", detail)
    found = _Findings([], counts, [])
    for metric, row in zip(study.metrics, metrics, strict=True):
        outputs = row.reshape(request.samples, -1)[whole]
        with np.errstate(all="ignore"):
            indices = (
                partial_rank_correlations(values[whole], outputs[:, 0])
                if prcc
                else sobol_indices(outputs)
            )
        if not np.ptp(outputs) > _SOLVER_NOISE * np.abs(outputs).max():
            indices = {name: np.full(len(study.targets), np.nan) for name in indices}
            if not np.isnan(outputs).any():
                message = (
                    f"{quoted(metric.name)} does not vary with these targets, so it has no indices."
                )
                found.warnings.append(Notice(code="constant_metric", message=message))
        found.indices.append(indices)
    return found
