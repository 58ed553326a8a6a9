"""`find_cycle`: from frames to their cycle."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from cycleplugins.problem import Problem

if TYPE_CHECKING:
    from cycleplugins.finding.found import FoundCycle


def find_cycle(
    data: Any,
    n_clusters: int | None = None,
    *,
    n_states: int | None = None,
    lag: int | str | None = None,
    time_step: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    columns: Sequence[Any] | None = None,
    state_column: str | None = None,
    run_column: str | Sequence[str] | None = None,
    time_column: str | Sequence[str] | None = None,
    missing: Sequence[Any] | None = None,
    **options: Any,
) -> "FoundCycle":
    """Find the cycle in recorded frames, with its period.

    This chooses the states, the lag and the number of clusters, tests the cycle against sampling
    noise, and solves. Data with no cycle, one column or too few frames are no error: the answer
    says so, and has no period.

    Parameters
    ----------
    data : run, list of runs, or Problem
        A run is a sequence of states, or an array or pandas frame with a row of measurements for
        each frame. A row with a NaN is a missing frame. One step of a `Problem` that was made from
        a matrix counts as a frame.
    n_clusters : int, optional
        The default is the number of wells on the cycle, or 4 where it has none.
    n_states : int, optional
        The number of k-means states for measurements. The default is the square root of the number
        of frames, from 9 to 100.
    lag : int, optional
        The frames in one step. The default, or ``"auto"``, is where the cycle shows best.
    time_step : float, optional
        How long a frame lasts. The default is the step of the time column, or else 1.
    time_limit : float, optional
        Seconds for the solve. The default is 20, or no limit with a proof or a checkpoint.
    seed : int
        For k-means and for the solve.
    columns : sequence, optional
        The columns of measurements, by heading or by position from 1. The default is all numeric
        ones but the time and the run.
    state_column, run_column, time_column, missing
        As for `read`.
    **options
        ``alpha``, ``allow_backflow`` and ``constraints`` go to the `Problem`, and all others to
        `solve`. ``progress`` is also called before the solve, with no objective and no bound.

    Returns
    -------
    FoundCycle
    """
    # Imported on use, since SciPy's k-means is slow to load.
    from cycleplugins.finding.course import find
    from cycleplugins.finding.request import Request
    from cycleplugins.formats.frames import read_frames

    options |= {"time_limit": time_limit, "seed": seed}
    request = Request.checked(n_clusters, n_states, lag, time_step, options)
    if not isinstance(data, Problem):
        roles: dict[str, Any] = {
            "state_column": state_column,
            "run_column": run_column,
            "time_column": time_column,
        }
        data = read_frames(data, columns=columns, missing=missing, lag=time_step, **roles)
    return find(data, request, are_columns_chosen=columns is not None)
