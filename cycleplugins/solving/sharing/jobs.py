"""One job: an ordinary SCIP solve that starts from some open nodes, and hands back the rest."""

import math
import pickle
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import Model

from cycleplugins.limits import Limits
from cycleplugins.problem import Problem
from cycleplugins.proofs.evidence import Arrays, Grid
from cycleplugins.proofs.journal import Journal
from cycleplugins.proofs.recorder import Recorder, Step
from cycleplugins.run import Listener, Run, Tally
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.suite import Suite
from cycleplugins.scip.tree import OpenNode, OwnTree, lineage
from cycleplugins.settings import Settings
from cycleplugins.solving.exact_search import own_model
from cycleplugins.solving.optimizing import optimize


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
    statistics: dict[str, Tally]
    reach: float | None
    parts: dict[int, list[Step]]
    certificates: list[Arrays]
    seconds: float


def run_pickled(job: bytes) -> bytes:
    """Bytes both ways, because Dask would take a tuple apart in search of its own keys."""
    return pickle.dumps(run_job(pickle.loads(job)), pickle.HIGHEST_PROTOCOL)


class _Shift(Listener):
    """Ends a job after its seconds, and keeps it in touch with a ``whole`` run in this process."""

    interval = 0.0

    def __init__(self, model: Model, seconds: float, whole: Run | None) -> None:
        self._model, self._end, self._whole = model, seconds, whole

    def on_progress(self, run: Run) -> None:
        if run.seconds > self._end and (n_nodes := self._model.getNTotalNodes()) > 1:
            self._end = math.inf
            self._model.setParam("limits/totalnodes", n_nodes)
        if self._whole is not None:
            self._whole.report()
            run.stop(self._whole.stop_reason)


def run_job(job: Job, whole: Run | None = None) -> Report:
    run = Run(job.problem, job.limits, job.settings)
    run.labels = job.labels
    journal = Recorder(Grid.of(job.problem)) if job.with_proof else Journal()
    with own_model(run, "compact", job.pivot, journal, True) as cycle:
        cycle.plugins.discard("relax_low_rank")
        cycle.tree.waiting, cycle.reach = job.nodes, job.reach
        budget = (job.limits.node_limit or 0) + 1  # SCIP's root only hands out the nodes
        optimize(run, cycle, budget, _Shift(cycle.model, job.seconds, whole))
        if cycle.tree.waiting:  # it was stopped before that
            return Report(None, -math.inf, [], -1, {}, None, {}, [], 0.0)
        return take_stock(cycle, cycle.tree.adopted, run.seconds, cycle.model.getNTotalNodes() - 1)


def take_stock(cycle: Cycle, given: dict[int, OpenNode], seconds: float, n_solved: int) -> Report:
    """Read a report out of a stopped model. ``given`` has its first nodes by SCIP's numbers."""
    suite, journal = Suite.of(cycle.model), cycle.journal
    nodes = _open_nodes(suite, cycle, given)
    parts, certificates = {}, []
    if isinstance(journal, Recorder):
        names = {node.name for node in nodes}
        parts = {node.name: journal.steps(number, names) for number, node in given.items()}
        certificates = journal.certificates
    return Report(
        labels=suite.solutions.incumbent(cycle),
        discarded=suite.discarded() / cycle.units.scale,
        nodes=nodes,
        n_solved=n_solved,
        statistics=suite.statistics_of(cycle),
        reach=cycle.reach,
        parts=parts,
        certificates=certificates,
        seconds=seconds,
    )


def _open_nodes(suite: Suite, cycle: Cycle, given: dict[int, OpenNode]) -> list[OpenNode]:
    model, tree = cycle.model, cycle.tree
    assert isinstance(tree, OwnTree)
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
    known = {number: node.domains for number, node in given.items()} | tree.open
    for node in waiting:
        # SCIP gives a node that a limit cuts short one child, which has no domains of ours.
        number = next(own for own in lineage(node) if own in known or own in tree.split)
        if number not in tree.split and number not in found:
            bound = -node.getLowerbound() / cycle.units.scale
            start = None if starts is None else starts.nearest(node)
            start = start or (given[number].start if number in given else None)
            found[number] = OpenNode(number, known[number], bound, start)
    return list(found.values())
