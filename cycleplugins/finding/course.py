"""The course of `find_cycle`: states, clusters, lag, test, solve, times."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cycleplugins import solving
from cycleplugins._common.resources import blas_threads
from cycleplugins.assessment.diagnosis import NOISE, is_about_labels, is_noise, is_winding_warning
from cycleplugins.assessment.held_out import Significance, untested
from cycleplugins.errors import InputError
from cycleplugins.finding import report
from cycleplugins.finding.chains import FrameChain, MatrixChain, NoCycle
from cycleplugins.finding.found import FoundCycle
from cycleplugins.finding.labeller import Labeller
from cycleplugins.finding.measured import Measured, check_length
from cycleplugins.finding.request import Request
from cycleplugins.finding.timing import Timing
from cycleplugins.finding.view import view_of_states
from cycleplugins.finding.wells import find_wells
from cycleplugins.markov.horizon import hardly_turns
from cycleplugins.markov.phases import FOLLOWS_FROM, fit_to_phase
from cycleplugins.markov.sample import Sample, first_frames
from cycleplugins.markov.trajectories import Trajectories
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.tables.measurements import Measurements

DEFAULT_TIME_LIMIT = 20.0
OSCILLATOR_CLUSTERS = 4
_AS_GIVEN, _WELLS = "as given", "one for each well on the cycle"
# Up to this share of the counts, states that the chain drops just join their neighbours.
_STRAY_SHARE = 0.05
_DRIFT_WARNING = (
    "the measurements drift about as far as the cycle swings, so the clusters may miss turns and "
    "the period be too long: subtract the trend, or the slower cycle, first"
)

Chain = FrameChain | MatrixChain


def find(
    data: Measurements | Trajectories | Problem, request: Request, are_columns_chosen: bool = False
) -> FoundCycle:
    if request.n_states is not None and not isinstance(data, Measurements):
        raise InputError("--states (n_states) is for measurements, and this input has its states")
    origin = data if isinstance(data, Problem) else None
    if origin is not None and origin._sample is not None and len(origin._sample.states):
        runs = origin._sample.relabelled(origin.kept_states).runs()
        data = Trajectories(runs, origin.input_state_names, warnings=list(origin.warnings))
    found = _blank(data, request)
    try:
        with blas_threads(request.options.get("threads", 1), with_scipy=True):
            request.report("states")
            if isinstance(data, Measurements):
                return _in_measurements(Measured(data, request, are_columns_chosen), request, found)
            chain = MatrixChain(data) if isinstance(data, Problem) else _chain_of(data, origin)
            return _in_states(chain, request, found)
    except NoCycle as reason:
        return replace(found, verdict=f"{reason.verdict}: {reason}")


def _blank(data: Measurements | Trajectories | Problem, request: Request) -> FoundCycle:
    """What the input says of itself."""
    found = FoundCycle(verdict="", notes=tuple(data.notes), warnings=tuple(data.warnings))
    if not isinstance(data, Problem):
        found = replace(
            found,
            frame_labels=[np.full(len(run), -1) for run in data.runs],
            columns=tuple(data.columns) if isinstance(data, Measurements) else (),
            time_step=data.time_step or 1.0,
            time_unit=data.time_unit,
        )
    if request.time_step in (None, found.time_step):
        return found
    return replace(found, time_step=request.time_step or 1.0, time_unit=None)


def _chain_of(data: Trajectories, origin: Problem | None) -> FrameChain:
    states = np.concatenate(data.runs)
    check_length(int((states >= 0).sum()))
    n_states = len(data.names) if data.names else int(states.max()) + 1
    sample = Sample(states, first_frames(data.runs))
    return FrameChain.of_states(sample, n_states, data.names, origin)


def _in_states(chain: Chain, request: Request, found: FoundCycle) -> FoundCycle:
    found = _solved(chain, request, replace(found, choices={"states": "those of the input"}))
    if found.problem is None or found.result is None or (labels := found.result.labels) is None:
        return found
    return replace(
        _timed(chain, labels, request, found),
        _labeller=Labeller(labels, found.problem.input_state_names),
        _view=view_of_states(found.problem, labels, chain.mode),
    )


def _in_measurements(measured: Measured, request: Request, found: FoundCycle) -> FoundCycle:
    notes = (*found.notes, *measured.notes)
    found = replace(found, choices={"states": measured.choice}, notes=notes)
    found = _solved(measured.chain, request, found)
    if found.result is None or found.result.labels is None:
        return found
    labels = measured.completed(found.result.labels)
    found = _timed(measured.chain, labels, request, found)
    if found.problem is not None and (found.problem.dropped_weight or 0) < _STRAY_SHARE:
        told = tuple(text for text in found.warnings if text not in found.problem.warnings)
        found = replace(found, warnings=told)
    if not is_noise(found.p_value):
        found = _with_remarks(measured, found)
    return replace(
        found,
        cluster_means=measured.means(np.concatenate(found.frame_labels), labels.max() + 1),
        _labeller=measured.labeller(labels),
        _view=measured.view(labels),
    )


def _with_remarks(measured: Measured, found: FoundCycle) -> FoundCycle:
    if second := measured.second_period():
        time = report.duration(vars(found), report.figure(second * found.time_step))
        note = f"a second cycle goes on independently, with a period of about {time}"
        found = replace(found, notes=(*found.notes, f"{note}; --columns may single it out"))
    # Wells are found wherever they lie.
    if _WELLS not in found.choices["clusters"] and measured.drifts(4 * (found.lag or 1)):
        found = replace(found, warnings=(*found.warnings, _DRIFT_WARNING))
    return found


def _solved(chain: Chain, request: Request, found: FoundCycle) -> FoundCycle:
    m, longest_lag, why_m = _clusters(chain, request)
    lag, why_lag = (request.lag, None) if request.lag else chain.lag_for(m, longest_lag)
    request.report("lag")
    problem, lag = chain.problem_at(lag, m, is_given=why_lag is None)
    problem = problem.replace(**request.task)
    request.report("significance")
    is_tested = request.options.get("significance", True)
    test = chain.test(m, lag) if is_tested else untested("the test was switched off")
    is_doubtful = is_noise(test.p_value) or chain.doubt() is not None
    result = _solve(problem, test, request.options, is_doubtful)
    if _follows_mode(chain, problem, result):
        # The solve saw only a long lag, at which a regular cycle may pass for a slower one.
        sound = tuple(text for text in result.warnings if not is_winding_warning(text))
        result = replace(result, warnings=sound)
    # What is wrong with the labels of noise is of no interest.
    warnings = [text for text in result.warnings if not (is_doubtful and is_about_labels(text))]
    unit = "frame" if isinstance(chain, FrameChain) else "step"
    choices = {
        "lag": f"{lag:,} {unit}{'s' * (lag > 1)}, "
        + (_AS_GIVEN if why_lag is None else f"since {why_lag}"),
        "clusters": f"{m}, {why_m}",
    }
    return replace(
        found,
        verdict=f"unknown: the solve found no clustering (its status is {result.status})",
        n_clusters=m,
        lag=lag,
        problem=problem,
        result=result,
        p_value=test.p_value,
        choices=found.choices | choices,
        notes=tuple(dict.fromkeys((*found.notes, *result.notes))),
        warnings=tuple(dict.fromkeys((*found.warnings, *warnings))),
    )


def _follows_mode(chain: Chain, problem: Problem, result: Result) -> bool:
    if chain.mode is None or result.labels is None:
        return False
    labels, phases = result.labels[problem.kept_states], np.angle(chain.mode.values)
    fit = fit_to_phase(
        labels, problem.n_clusters, phases[problem.kept_states], problem.state_weights
    )
    return fit >= FOLLOWS_FROM


def _clusters(chain: Chain, request: Request) -> tuple[int, float, str]:
    """Their number, the longest lag that keeps them apart, and the reason for the number."""
    mode = chain.mode
    wells = None if mode is None else find_wells(mode, chain.short_steps(mode), chain.most_wells)
    if wells is not None and request.n_clusters in (None, wells.number):
        reason = _AS_GIVEN if request.n_clusters else _WELLS
        return wells.number, wells.longest_lag, reason
    if request.n_clusters is not None:
        return request.n_clusters, math.inf, _AS_GIVEN
    if isinstance(chain, MatrixChain) and hardly_turns(mode):
        return chain.origin.n_clusters, math.inf, "the problem's own, since its chain hardly turns"
    if mode is None:
        return 3, math.inf, "the fewest, since no mode of the chain turns"
    if np.count_nonzero(mode.values) < OSCILLATOR_CLUSTERS:
        return 3, math.inf, "since there are no more states"
    return OSCILLATOR_CLUSTERS, math.inf, "since the cycle has no wells, and any number suits it"


def _solve(
    problem: Problem, test: Significance, options: dict[str, Any], is_doubtful: bool
) -> Result:
    options = options | {"significance": False}
    if all(options.get(name) is None for name in ("time_limit", "proof_file", "checkpoint")):
        options["time_limit"] = DEFAULT_TIME_LIMIT
        # The best clustering of noise is the hardest to prove, and the least worth it.
        if is_doubtful and options.get("workers", 1) == 1 and options.get("executor") is None:
            options["heuristic"] = True
    result = solving.solve(problem, **options)
    return replace(result, **test._replace(notes=result.notes + test.notes)._asdict())


def _timed(chain: Chain, labels: np.ndarray, request: Request, found: FoundCycle) -> FoundCycle:
    request.report("period")
    timing = chain.timing(labels, found.lag or 1)
    found = replace(found, dwell_times=timing.dwell_times * found.time_step)
    if isinstance(chain, FrameChain):
        frames = np.append(labels, -1)[chain.sample.states]
        found = replace(found, frame_labels=np.split(frames, first_frames(found.frame_labels)[1:]))
    if (doubt := _doubt(chain, timing, found.p_value)) or timing.period is None:
        return replace(found, verdict=f"none: {doubt}")
    order = " -> ".join(map(str, [*range(labels.max() + 1), 0]))
    evidence = "not tested against sampling noise"
    if found.p_value is not None:
        evidence = f"more than sampling noise (p = {found.p_value:.2g})"
    step, interval = found.time_step, timing.interval
    return replace(
        found,
        verdict=f"{order}, {evidence}",
        period=timing.period * step,
        period_interval=interval and (interval[0] * step, interval[1] * step),
    )


def _doubt(chain: Chain, timing: Timing, p_value: float | None) -> str | None:
    if is_noise(p_value):
        return f"the best candidate {NOISE} (p = {p_value:.2g})"
    if timing.period is None:
        return "the frames make no clear net turn through the clusters"
    return chain.doubt()
