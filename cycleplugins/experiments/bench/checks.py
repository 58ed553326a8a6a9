"""Check every answer against its own labels, the other runs and the known values."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from cycleplugins.experiments.bench.instances import Reference
from cycleplugins.experiments.bench.proof_check import PROOF_FAILURES
from cycleplugins.experiments.bench.records import Record
from cycleplugins.experiments.bench.runs import FAILURES
from cycleplugins.experiments.bench.store import Study

# The gap that "optimal" promises.
RELATIVE_TOLERANCE = 1e-6
# SCIP's and HiGHS's feasibility tolerance, which is absolute in their own units.
EXTERNAL_TOLERANCE = 1e-6
ROUND_OFF = 1e-12

Key = tuple[str, str, int, int]


@dataclass(frozen=True)
class Claim:
    """A value that some clustering reaches, or a bound that none exceeds.

    ``forward`` says of a value that its clustering has no backflow, and of a bound that it
    holds for such clusterings only. ``record`` is None for a line of a ``.solu`` file.
    """

    level: float
    slack: float
    forward: bool
    wording: str
    record: Record | None


@dataclass(frozen=True)
class Verdict:
    """What is wrong with each flagged run, and the best known value of each run's problem."""

    flags: dict[Key, list[str]]
    best_known: dict[Key, float | None]


def check_study(study: Study) -> Verdict:
    flags = {key: list(_own_faults(record)) for key, record in study.records.items()}
    best_known: dict[Key, float | None] = {}
    problems = defaultdict(list)
    for record in study.records.values():
        problems[record.instance, record.n_clusters].append(record)
    for (instance, _), records in problems.items():
        values = [claim for record in records if (claim := _value_of(record))]
        bounds = [claim for record in records if (claim := _bound_of(record))]
        if any(record.references_apply for record in records):
            for reference in study.references.get(instance, []):
                _add_reference(reference, records[0].diagonal_term, values, bounds)
        for key, fault in _contradictions(values, bounds).items():
            flags[key].append(fault)
        trusted = [value for value in values if _is_trusted(value) and value.level > -math.inf]
        for record in records:
            backflow = record.configuration["allow_backflow"]
            levels = (value.level for value in trusted if value.forward or backflow)
            best_known[record.key] = max(levels, default=None)
    return Verdict({key: faults for key, faults in flags.items() if faults}, best_known)


def _slack(record: Record, level: float) -> float:
    slack = RELATIVE_TOLERANCE * abs(level) + ROUND_OFF * record.total_weight
    return slack + EXTERNAL_TOLERANCE * record.unit if _is_external(record) else slack


def _is_external(record: Record) -> bool:
    return record.configuration["solver"] != "cycleplugins"


def _own_faults(record: Record) -> Iterator[str]:
    if record.proof and record.proof["outcome"] in PROOF_FAILURES:
        yield "its proof is {outcome}: {message}".format(**record.proof)
    objective, claimed = record.objective, record.claimed_objective
    if record.status in FAILURES and objective is None:
        return
    if record.labels is None:
        if claimed is not None or record.status in ("optimal", "gap_limit"):
            yield "it claims a solution but gives no labels"
        return
    if objective is None:
        yield "its labels do not put every state in exactly one cluster"
        return
    if not record.labels_valid:
        yield "its clustering has an empty cluster or a step that runs backwards"
    slack = _slack(record, objective)
    # A linearised model can undervalue a solution whose product variables are not at their best.
    may_undervalue = _is_external(record) and record.status != "optimal"
    if claimed is not None and (
        claimed > objective + slack or (claimed < objective - slack and not may_undervalue)
    ):
        yield f"it claims the value {claimed:.10g}, but its labels score {objective:.10g}"
    elif record.status == "optimal" and (record.bound is None or record.bound > objective + slack):
        yield f"it claims that {objective:.10g} is optimal, but its bound is {record.bound}"


def _value_of(record: Record) -> Claim | None:
    value = record.value
    if value is None or (record.labels is not None and not record.labels_valid):
        return None
    slack = 0.0 if record.labels_valid else _slack(record, value)
    return Claim(value, slack, record.runs_forward, f"{record} found {value:.10g}", record)


def _bound_of(record: Record) -> Claim | None:
    forward = not record.configuration["allow_backflow"]
    if record.status == "infeasible":
        return Claim(-math.inf, 0.0, forward, f"{record} says that no clustering exists", record)
    # Every bound on the way must hold too, and "optimal" makes the value itself a bound.
    levels = [record.bound, *(bound for _, _, bound in record.history)]
    if record.status == "optimal":
        levels.append(record.objective)
    level = min((level for level in levels if level is not None), default=None)
    if level is None:
        return None
    wording = f"{record} gave the bound {level:.10g}"
    return Claim(level, _slack(record, level), forward, wording, record)


def _add_reference(
    reference: Reference, diagonal_term: float, values: list[Claim], bounds: list[Claim]
) -> None:
    wording = f"{reference.source} has {reference.tag}"
    if reference.value is None:
        level, slack = -math.inf, 0.0
    else:
        level = reference.value + diagonal_term
        slack = reference.rounding + RELATIVE_TOLERANCE * abs(level)
        wording += f" {reference.value:.10g} ({level:.10g} with the diagonal)"
    claim = Claim(level, slack, True, wording, None)
    if reference.tag in ("=opt=", "=best=", "=feas="):
        values.append(claim)
    if reference.tag in ("=opt=", "=bestdual=", "=inf="):
        bounds.append(claim)


def _is_trusted(value: Claim) -> bool:
    return value.record is None or value.record.labels_valid


def _contradictions(values: list[Claim], bounds: list[Claim]) -> dict[Key, str]:
    """Return one contradiction for each run at fault. Scored labels outrank any bound."""
    faults: dict[Key, str] = {}
    for value in sorted(values, key=lambda claim: -claim.level):
        for bound in bounds:
            holds = bound.level > -math.inf and (
                value.level <= bound.level + value.slack + bound.slack
            )
            if holds or (bound.forward and not value.forward):
                continue
            blamed = bound.record if bound.record and _is_trusted(value) else value.record
            if blamed is not None:
                faults.setdefault(blamed.key, f"{value.wording}, but {bound.wording}")
    return faults
