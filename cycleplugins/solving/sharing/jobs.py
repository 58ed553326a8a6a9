"""One job: an ordinary SCIP solve that starts from some open nodes, and hands back the rest."""

import dataclasses
import math
import pickle
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cycleplugins.problem import Problem
from cycleplugins.proofs.evidence import Arrays, Grid
from cycleplugins.proofs.journal import Notebook, Step
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.open_node import OpenNode
from cycleplugins.scip.suite import Suite
from cycleplugins.scip.tree import lineage
from cycleplugins.settings import Settings
from cycleplugins.solving.deadlines import build_in_time
from cycleplugins.solving.limits import Limits
from cycleplugins.solving.model_run import ModelRun


class Job(NamedTuple):
    """``limits`` cut in at once. After ``seconds`` the job ends with the node in hand."""

    problem: Problem
    pivot: int
    settings: Settings
    limits: Limits
    seconds: float
    nodes: list[OpenNode]
    labels: np.ndarray | None
    reach: float | None
    with_proof: bool


class Report(NamedTuple):
    """What became of a job's nodes.

    Names in ``nodes``, and the numbers of ``certificates``, hold within the report alone.
    ``parts`` has the steps of a proof for each node that the job was given.
    """

    labels: np.ndarray | None
    discarded: float
    nodes: list[OpenNode]
    n_solved: int
    statistics: dict[str, dict[str, float]]
    reach: float | None
    parts: dict[int, list[Step]]
    certificates: list[Arrays]
    seconds: float
    was_interrupted: bool


def run_pickled(job: bytes) -> bytes:
    """Bytes both ways, because Dask would take a tuple apart in search of its own keys."""
    return pickle.dumps(run_job(pickle.loads(job)), pickle.HIGHEST_PROTOCOL)


def run_job(job: Job, tick: Callable[[], object] | None = None) -> Report:
    started = time.monotonic()
    journal = Notebook(Grid.of(job.problem)) if job.with_proof else None
    cycle = build_in_time(job.problem, "compact", job.pivot, job.settings, math.inf, journal, True)
    try:
        cycle.plugins.discard("relax_low_rank")
        cycle.searched, cycle.seeds, cycle.reach = True, job.nodes, job.reach
        Suite.of(cycle.model).pause_at = started + job.seconds
        run = ModelRun(cycle, "compact")
        if job.labels is not None:
            run.add_start(job.labels)
        # SCIP's root only hands out the nodes.
        budget = (job.limits.node_limit or 0) + 1
        run.optimize(dataclasses.replace(job.limits, node_limit=budget), started, False, None, tick)
        if cycle.seeds:  # it was stopped before that
            return Report(None, -math.inf, [], -1, {}, None, {}, [], 0.0, _was_interrupted(cycle))
        return take_stock(cycle, cycle.seeded, started, cycle.model.getNTotalNodes() - 1)
    finally:
        cycle.model.free()


def take_stock(cycle: Cycle, given: dict[int, OpenNode], started: float, n_solved: int) -> Report:
    """Read a report out of a stopped model. ``given`` has its first nodes by SCIP's numbers."""
    suite, journal = Suite.of(cycle.model), cycle.journal
    nodes = _open_nodes(suite, cycle, given)
    parts, certificates = {}, []
    if isinstance(journal, Notebook):
        names = {node.name for node in nodes}
        parts = {node.name: journal.steps(number, names) for number, node in given.items()}
        certificates = journal.certificates
    return Report(
        labels=suite.solutions.incumbent(cycle),
        discarded=suite.discarded() / cycle.units.scale,
        nodes=nodes,
        n_solved=n_solved,
        statistics={key: tally for key, tally in suite.statistics.items() if key in cycle.plugins},
        reach=cycle.reach,
        parts=parts,
        certificates=certificates,
        seconds=time.monotonic() - started,
        was_interrupted=_was_interrupted(cycle),
    )


def _was_interrupted(cycle: Cycle) -> bool:
    return Suite.of(cycle.model).had_ctrl_c


def _open_nodes(suite: Suite, cycle: Cycle, given: dict[int, OpenNode]) -> list[OpenNode]:
    model = cycle.model
    if model.getStageName() == "SOLVED":
        return []
    if model.getStageName() != "SOLVING" or model.getNTotalNodes() == 0:
        return [node._replace(name=number) for number, node in given.items()]
    waiting = [node for kind in model.getOpenNodes() for node in kind]
    if model.getStatus() != "totalnodelimit" and (focus := model.getCurrentNode()) is not None:
        waiting.append(focus)
    relaxator: Any = suite.plugins.get("relax_sdp")
    starts = None if relaxator is None else relaxator.warm_starts.get(cycle)
    found: dict[int, OpenNode] = {}
    known = {number: node.domains for number, node in given.items()} | cycle.node_domains
    for node in waiting:
        # SCIP gives a node that a limit cuts short one child, which has no domains of ours.
        number = next(own for own in lineage(node) if own in known or own in cycle.branched)
        if number not in cycle.branched and number not in found:
            bound = -node.getLowerbound() / cycle.units.scale
            start = None if starts is None else starts.nearest(node)
            start = start or (given[number].start if number in given else None)
            found[number] = OpenNode(number, known[number], bound, start)
    return list(found.values())
