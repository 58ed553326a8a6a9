"""Take matrices and state names from deeptime's models, without importing deeptime."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np

from cycleplugins._common.matrices import checked_names, square_matrix
from cycleplugins.markov.classes import LARGE_SHARE
from cycleplugins.markov.flux import Flux, Options
from cycleplugins.markov.kinds import to_flux

_MATRICES = {"transition": "transition_matrix", "counts": "count_matrix"}
_REVERSIBLE = "the model is reversible, by deeptime's default; reversible=False keeps its cycles"


def flux_of(data: Any, kind: str, state_names: Iterable[Any] | None, options: Options) -> Flux:
    """Convert ``data``, which is a matrix or a model that has one of this kind."""
    if not hasattr(data, attribute := _MATRICES.get(kind, "")):
        return to_flux(*square_matrix(data, state_names), kind, options)
    counted = getattr(data, "count_model", data)
    matrix = square_matrix(getattr(data, attribute))[0]
    n = matrix.shape[0]
    # A model on a connected subset remembers which of the original states it covers.
    symbols = np.asarray(getattr(counted, "state_symbols", np.arange(n)))
    n_full = max(getattr(counted, "n_states_full", n), int(symbols.max()) + 1)
    names = list(map(str, range(n_full)))
    if state_names is not None and len(given := list(state_names)) != n:
        names = list(checked_names(given, n_full))
    elif state_names is not None:
        own = dict(zip(checked_names(given, n), symbols, strict=True))
        names = [f"({name})" if name in own else name for name in names]
        for name, symbol in own.items():
            names[symbol] = name
    flux = to_flux(matrix, [names[at] for at in symbols], kind, options).within(names, symbols)
    is_reversible = hasattr(data, "transition_matrix") and getattr(data, "reversible", False)
    flux = _with_outside(flux, counted, symbols) if n < n_full else flux
    return flux.after([], [_REVERSIBLE] if is_reversible else [])


def _with_outside(flux: Flux, counted: Any, modelled: np.ndarray) -> Flux:
    """Account for the states that the model had left out already."""
    share, what = 1 - len(flux.kept) / flux.n_input, "states"
    if (full := getattr(counted, "count_matrix_full", None)) is not None:
        is_kept = np.bincount(flux.kept, minlength=flux.n_input)
        share, what = max(0.0, 1 - is_kept @ (full @ is_kept) / full.sum()), "counts"
    left_out = f"{flux.n_input - len(modelled):,} of {flux.n_input:,} states (label -1)"
    remark = f"the model leaves out {left_out}; {100 * share:.3g}% of the {what} are dropped"
    flux = dataclasses.replace(flux, dropped_weight=float(share), modelled=modelled)
    return flux.after([], [remark]) if share >= LARGE_SHARE else flux.after([remark], [])
