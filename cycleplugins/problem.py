"""The cycle clustering problem."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import (
    Matrix,
    clip_round_off,
    is_frame,
    is_graph,
    is_sparse,
    square_matrix,
)
from cycleplugins._common.validation import non_negative_number, whole_number
from cycleplugins.constraints import Constraints, numbered
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Content, Flux, Options
from cycleplugins.markov.kinds import to_flux
from cycleplugins.markov.sample import Sample
from cycleplugins.tables.hints import EDGE_ROLES, Hints

DEFAULT_ALPHA = 0.001
RELATIVE_FLOW_TOLERANCE = 1e-7


class Details(TypedDict, total=False):
    """The keywords of `Problem` that its other constructors pass on."""

    coordinates: ArrayLike | None
    constraints: Constraints | None
    name: str | None


class Problem:
    """A weight matrix and what is asked of its clustering. Validated once, then immutable.

    The task is to give each state one of ``n_clusters`` labels so as to maximise
    ``sum_k f_k + alpha * sum_k g_k``, where ``f_k`` is the net flow from cluster ``k`` to the
    next and ``g_k`` is the weight that stays within cluster ``k``. No cluster is empty.

    Parameters
    ----------
    W : array_like, scipy.sparse matrix, pandas.DataFrame or networkx.DiGraph
        Non-negative weights, normally ``diag(pi) @ P``. They are copied and not rescaled. A frame
        is a square matrix, or an edge list with headings such as ``source`` and ``target``.
    n_clusters : int
        The length of the cycle, from 3 to ``n``.
    alpha : float
        The weight of coherence in the objective.
    allow_backflow : bool
        Drop the requirement that every ``f_k >= 0``.
    state_names : iterable, optional
        One distinct name a state. The default is a frame's labels, or the states' indices.
    coordinates : array_like, shape (n, d), optional
        The states' positions, for plots.
    constraints : Constraints, optional
        Side constraints.
    name : str, optional
        What output calls the problem.

    Attributes
    ----------
    weights : numpy.ndarray or scipy.sparse.csr_array
        ``W``, read-only. Sparse input stays sparse.
    state_weights : numpy.ndarray
        Each state's share of the stationary weight: its row sum over the sum of ``W``.
    flow_tolerance : float
        How far below zero ``f_k`` may fall: 1e-7 of the weight off the diagonal.
    kept_states : numpy.ndarray
        The index in the input of each state. A Markov chain's transient states are dropped;
        ``weights``, ``state_names``, ``coordinates`` and ``constraints`` cover the others.
    input_state_names : tuple of str
        The names of all states of the input, dropped ones included.
    dropped_weight : float
        The share of the counts, or else of the states, that was dropped.
    notes, warnings : tuple of str
        What was assumed about the input, and what was changed in it.
    """

    weights: Matrix
    n_states: int
    n_clusters: int
    alpha: float
    allow_backflow: bool
    state_names: tuple[str, ...]
    coordinates: np.ndarray | None
    constraints: Constraints
    name: str | None
    state_weights: np.ndarray
    flow_tolerance: float
    kept_states: np.ndarray
    input_state_names: tuple[str, ...]
    # A problem that was pickled without this attribute falls back on the class's.
    dropped_weight: float | None = None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _sample: Sample | None = None
    _trace: float
    _off_diagonal: float

    def __init__(
        self,
        W: Any,
        n_clusters: int,
        alpha: float = DEFAULT_ALPHA,
        allow_backflow: bool = False,
        *,
        state_names: Iterable[Any] | None = None,
        coordinates: ArrayLike | None = None,
        constraints: Constraints | None = None,
        name: str | None = None,
    ) -> None:
        if hasattr(type(W), "transition_matrix"):
            raise InputError("give a Markov state model to Problem.from_transition_matrix")
        content = _content_of(W, state_names, hints := Hints())
        weights, given_names = square_matrix(content.data, content.names)
        clip_round_off(weights, given_names)
        n_states = weights.shape[0]
        names = tuple(given_names or map(str, range(n_states)))
        row_sums = weights.sum(axis=1)
        off_diagonal = _off_diagonal_sum(weights)
        self.__setstate__(
            {
                "weights": weights,
                "n_states": n_states,
                "state_names": names,
                "coordinates": _checked_coordinates(coordinates, n_states),
                "name": None if name is None else str(name),
                "state_weights": row_sums / (row_sums.sum() or 1.0),
                "flow_tolerance": RELATIVE_FLOW_TOLERANCE * off_diagonal,
                "kept_states": np.arange(n_states),
                "input_state_names": names,
                "dropped_weight": 0.0,
                "notes": tuple(hints.notes),
                "warnings": tuple(hints.warnings),
                "_trace": float(weights.diagonal().sum()),
                "_off_diagonal": off_diagonal,
                **_checked_task(
                    names, np.arange(n_states), n_clusters, alpha, allow_backflow, constraints
                ),
            }
        )

    @staticmethod
    def from_transition_matrix(
        P: Any,
        n_clusters: int,
        alpha: float = DEFAULT_ALPHA,
        allow_backflow: bool = False,
        *,
        lag: Literal["auto"] | None = None,
        stationary: Any = None,
        largest_class: bool = False,
        open_chain: bool = False,
        source_column: str | None = None,
        target_column: str | None = None,
        weight_column: str | None = None,
        state_names: Iterable[Any] | None = None,
        **details: Unpack[Details],
    ) -> "Problem":
        """Build the problem with ``W = diag(pi) @ P``. Transient states are dropped.

        Parameters
        ----------
        P : matrix, edge list, graph or deeptime.markov.msm.MarkovStateModel
            Row ``i`` holds the probabilities of the steps out of state ``i``. For a model on a
            connected subset, labels cover the full state space, with -1 outside the model.
        lag : "auto", optional
            Take the power of ``P`` at which the cycle shows best.
        stationary : array_like, pandas.Series or dict, optional
            ``pi``, which is checked. By default it is computed.
        largest_class : bool
            Keep the largest of several closed classes instead of raising an error.
        open_chain : bool
            Drop no state of a system that things enter and leave. Counts become shares of all
            steps. A transition or rate matrix is weighted by the expected visits until
            absorption, from a uniform start on the transient states.
        source_column, target_column, weight_column : str, optional
            The columns of an edge list, where their headings are not the usual ones. The weight
            may also be an attribute of a graph's edges, or ``""`` to count them.
        n_clusters, alpha, allow_backflow, state_names, coordinates, constraints, name
            As for `Problem`, and about all states of the input.
        """
        options = Options(lag, stationary, largest_class, open_chain, check_n_clusters(n_clusters))
        columns = source_column, target_column, weight_column
        flux = _flux_of(P, "transition", state_names, options, columns)
        return problem_from_flux(flux, n_clusters, alpha, allow_backflow, **details)

    @staticmethod
    def from_counts(
        counts: Any,
        n_clusters: int,
        alpha: float = DEFAULT_ALPHA,
        allow_backflow: bool = False,
        *,
        lag: Literal["auto"] | None = None,
        largest_class: bool = False,
        open_chain: bool = False,
        source_column: str | None = None,
        target_column: str | None = None,
        weight_column: str | None = None,
        state_names: Iterable[Any] | None = None,
        **details: Unpack[Details],
    ) -> "Problem":
        """Build the problem for the chain ``P[i, j] = counts[i, j] / sum(counts[i])``.

        States outside the main set of mutually reachable states are dropped.

        Parameters
        ----------
        counts : matrix, edge list, graph or deeptime.markov.TransitionCountModel
            How often each step was seen. The entries need not be whole.
        lag, source_column, target_column, weight_column
            As for `from_transition_matrix`.
        largest_class, open_chain, n_clusters, alpha, allow_backflow, state_names, **details
            As for `from_transition_matrix`.
        """
        options = Options(lag, None, largest_class, open_chain, check_n_clusters(n_clusters))
        columns = source_column, target_column, weight_column
        flux = _flux_of(counts, "counts", state_names, options, columns)
        return problem_from_flux(flux, n_clusters, alpha, allow_backflow, **details)

    @staticmethod
    def from_rate_matrix(
        Q: Any,
        n_clusters: int,
        alpha: float = DEFAULT_ALPHA,
        allow_backflow: bool = False,
        *,
        lag: float | Literal["auto"],
        stationary: Any = None,
        largest_class: bool = False,
        open_chain: bool = False,
        source_column: str | None = None,
        target_column: str | None = None,
        weight_column: str | None = None,
        state_names: Iterable[Any] | None = None,
        **details: Unpack[Details],
    ) -> "Problem":
        """Build the problem for the chain ``P = exp(lag * Q)``.

        Parameters
        ----------
        Q : matrix, edge list or graph
            Rates, in rows that sum to 0. A diagonal that is all zeros is filled in.
        lag : float or "auto"
            The time of one step, in the rates' unit, or the time at which the cycle shows best.
        stationary, largest_class, open_chain, source_column, target_column, weight_column
            As for `from_transition_matrix`.
        n_clusters, alpha, allow_backflow, state_names, **details
            As for `from_transition_matrix`.
        """
        options = Options(lag, stationary, largest_class, open_chain, check_n_clusters(n_clusters))
        columns = source_column, target_column, weight_column
        flux = _flux_of(Q, "rate", state_names, options, columns)
        return problem_from_flux(flux, n_clusters, alpha, allow_backflow, **details)

    @staticmethod
    def from_trajectories(
        trajectories: Any,
        n_clusters: int,
        alpha: float = DEFAULT_ALPHA,
        allow_backflow: bool = False,
        *,
        lag: int | Literal["auto"] = 1,
        state_column: str | None = None,
        run_column: str | Sequence[str] | None = None,
        time_column: str | Sequence[str] | None = None,
        boundary_column: str | None = None,
        weight_column: str | None = None,
        missing: Any = None,
        largest_class: bool = False,
        open_chain: bool = False,
        state_names: Iterable[Any] | None = None,
        **details: Unpack[Details],
    ) -> "Problem":
        """Count transitions with a sliding window, and go on as `from_counts` does.

        Parameters
        ----------
        trajectories : sequence, sequence or dict of sequences, pandas.Series or pandas.DataFrame
            One or more trajectories of names, or of states from 0. A missing frame is -1, None,
            NaN or ``"NA"``. Numbered states keep their numbers, so ``result.labels[trajectory]``
            works. A frame has one row for each time and run, or one trajectory a row under
            headings such as ``t1, t2``, or else one trajectory a column.
        state_column, run_column, time_column : str, optional
            A frame's columns, by heading or by position from 1, where their headings are not the
            usual ones. Each may be a list, which for states means one-hot columns. ``""`` is none.
        boundary_column : str, optional
            The column that says START or STOP, where each bout has two rows.
        weight_column : str, optional
            Beside a column of paths, how often each was taken.
        missing : str or list, optional
            The marks of a missing frame in place of the usual ones, as a list or with commas
            between. Empty cells, None and NaN are always missing.
        lag : int or "auto"
            The number of frames in one step, or the number at which the cycle shows best.
        largest_class, open_chain, n_clusters, alpha, allow_backflow, state_names, **details
            As for `from_transition_matrix`.
        """
        from cycleplugins.tables.python_data import as_trajectories

        options = Options(lag, None, largest_class, open_chain, check_n_clusters(n_clusters))
        columns = state_column, run_column, time_column, boundary_column
        hints = Hints(*columns, weight=weight_column, missing=missing)
        found = as_trajectories(trajectories, hints)
        names = None if state_names is None else list(state_names)
        flux = to_flux(found, names, "trajectory", options).after(hints.notes, hints.warnings)
        return problem_from_flux(flux, n_clusters, alpha, allow_backflow, **details)

    def dense_weights(self) -> np.ndarray:
        """Return ``weights`` as a read-only array, also where they are sparse."""
        if not is_sparse(self.weights):
            return self.weights
        size_limits.check_dense_size(self.n_states)
        dense = self.weights.toarray()
        dense.flags.writeable = False
        return dense

    def replace(self, **changes: Any) -> "Problem":
        """Return a problem that shares these weights.

        Parameters
        ----------
        **changes
            New values for ``n_clusters``, ``alpha``, ``allow_backflow``, ``constraints`` or
            ``name``. Constraints name states, or count them as ``weights`` does, without
            dropped ones.
        """
        name = changes.pop("name", self.name)
        task = {
            key: changes.pop(key, getattr(self, key))
            for key in ("n_clusters", "alpha", "allow_backflow", "constraints")
        }
        if changes:
            raise TypeError(f"replace() cannot change {', '.join(changes)}")
        checked = _checked_task(self.input_state_names, self.kept_states, **task)
        return self._with(name=name, **checked)

    def _flux(self) -> Flux:
        names = self.input_state_names
        remarks = self.notes, self.warnings, self.dropped_weight or 0.0
        return Flux(
            self.weights, names, len(names), self.kept_states, *remarks, sample=self._sample
        )

    def _with_flux(self, flux: Flux) -> "Problem":
        """Return a copy with other weights on the same states."""
        fresh = vars(Problem(flux.weights, self.n_clusters))
        names = ("weights", "state_weights", "flow_tolerance", "_trace", "_off_diagonal")
        changed = {name: fresh[name] for name in names}
        return self._with(**changed, notes=flux.notes, _sample=flux.sample)

    def _with(self, **attributes: Any) -> "Problem":
        """Return a copy with attributes that the caller has checked."""
        problem = object.__new__(type(self))
        problem.__setstate__(self.__dict__ | attributes)
        return problem

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            arrays = (value.data, value.indices, value.indptr) if is_sparse(value) else (value,)
            for array in arrays:
                if isinstance(array, np.ndarray):
                    array.flags.writeable = False
        self.__dict__.update(state)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a Problem is immutable; use replace()")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a Problem is immutable; use replace()")

    def __repr__(self) -> str:
        name = "" if self.name is None else f" {self.name!r}"
        return (
            f"<Problem{name}: {self.n_states} states, {self.n_clusters} clusters, "
            f"alpha {self.alpha:g}>"
        )


def _content_of(data: Any, state_names: Any, hints: Hints) -> Content:
    """Return the matrix that a frame or a graph stands for, and anything else as it is."""
    if is_frame(data):
        from cycleplugins.tables.python_data import matrix_of_frame

        content = matrix_of_frame(data, hints)
    elif is_graph(data):
        from cycleplugins.tables.graphs import from_graph

        content = from_graph(data, hints)
    else:
        hints.refuse(EDGE_ROLES, "a matrix")
        content = Content(data)
    content.names = content.names if state_names is None else state_names
    return content


def _flux_of(data: Any, kind: str, state_names: Any, options: Options, columns: Any) -> Flux:
    from cycleplugins.markov import deeptime_models

    hints = Hints(**dict(zip(EDGE_ROLES, columns, strict=True)))
    content = _content_of(data, state_names, hints)
    flux = deeptime_models.flux_of(content.data, kind, content.names, options)
    return flux.after(hints.notes, hints.warnings)


def problem_from_flux(
    flux: Flux, n_clusters: int, alpha: float, allow_backflow: bool, **details: Unpack[Details]
) -> Problem:
    """Build the problem. ``coordinates`` and ``constraints`` refer to the input's states."""
    kept, names = flux.kept, tuple(flux.names or map(str, range(flux.n_input)))
    if flux.n_input > len(kept) < check_n_clusters(n_clusters):
        raise InputError(
            f"more clusters ({n_clusters}) than states ({len(kept)}), since "
            + "; ".join(remark for remark in (*flux.warnings, *flux.notes) if "drop" in remark)
        )
    counted = np.arange(flux.n_input) if flux.modelled is None else flux.modelled
    points = _checked_coordinates(details.get("coordinates"), flux.n_input, len(counted))
    if points is not None:
        rows = kept if len(points) == flux.n_input else np.flatnonzero(np.isin(counted, kept))
        details["coordinates"] = points[rows]
    details["constraints"] = numbered(details.get("constraints"), names, kept, counted)
    kept_names = [names[state] for state in kept.tolist()]
    problem = Problem(
        flux.weights, n_clusters, alpha, allow_backflow, state_names=kept_names, **details
    )
    return problem._with(
        kept_states=kept,
        input_state_names=names,
        notes=flux.notes,
        warnings=flux.warnings,
        dropped_weight=flux.dropped_weight,
        _sample=flux.sample,
    )


def _checked_coordinates(coordinates: ArrayLike | None, *sizes: int) -> np.ndarray | None:
    if coordinates is None:
        return None
    try:
        points = np.array(coordinates, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("coordinates must be an array of numbers, one row a state") from None
    if points.ndim not in (1, 2) or len(points) not in sizes:
        raise InputError(f"coordinates of shape {points.shape} do not fit {sizes[0]} states")
    return points.reshape(len(points), -1)


def check_n_clusters(n_clusters: Any) -> int:
    count = whole_number(n_clusters, "the number of clusters")
    if count < 3:
        raise InputError(f"a cycle needs at least 3 clusters, not {count}")
    if count > size_limits.MAX_CLUSTERS:
        raise InputError(f"{count} clusters exceed the limit of {size_limits.MAX_CLUSTERS}")
    return count


def _checked_task(
    input_names: Sequence[str],
    kept: np.ndarray,
    n_clusters: Any,
    alpha: Any,
    allow_backflow: Any,
    constraints: Any,
) -> dict[str, Any]:
    n_clusters = check_n_clusters(n_clusters)
    if n_clusters > len(kept):
        raise InputError(f"more clusters ({n_clusters}) than states ({len(kept)})")
    constraints = numbered(constraints, input_names, kept, kept)
    return {
        "n_clusters": n_clusters,
        "alpha": non_negative_number(alpha, "alpha"),
        "allow_backflow": bool(allow_backflow),
        "constraints": constraints,
    }


def _off_diagonal_sum(weights: Matrix) -> float:
    # Subtracting the trace from the total would cancel where the diagonal dominates.
    if is_sparse(weights):
        entries = weights.tocoo()
        return float(entries.data.sum(where=entries.row != entries.col))
    return float(weights.sum(where=~np.eye(len(weights), dtype=bool)))
