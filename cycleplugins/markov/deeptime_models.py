"""Take matrices and state names from deeptime's models, without importing deeptime."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from cycleplugins._common.matrices import Matrix, Names, checked_names, square_matrix
from cycleplugins.markov.classes import LARGE_SHARE
from cycleplugins.markov.flux import Flux

_MATRICES = {"transition": "transition_matrix", "counts": "count_matrix"}


def flux_of(
    data: Any,
    kind: str,
    state_names: Iterable[Any] | None,
    convert: Callable[[Matrix, Names], Flux],
) -> Flux:
    """Convert ``data``, which is a matrix or a model that has one of this kind."""
    if not hasattr(data, attribute := _MATRICES.get(kind, "")):
        return convert(*square_matrix(data, state_names))
    counted = getattr(data, "count_model", data)
    matrix = square_matrix(getattr(data, attribute))[0]
    n = matrix.shape[0]
    # A model on a connected subset remembers which of the original states it covers.
    symbols = np.asarray(getattr(counted, "state_symbols", np.arange(n)))
    n_full = max(getattr(counted, "n_states_full", n), int(symbols.max()) + 1)
    given = [] if state_names is None else list(state_names)
    names = list(map(str, range(n_full)))
    if state_names is not None and len(given) != n:
        names = list(checked_names(given, n_full))
    elif given:
        own = dict(zip(symbols.tolist(), checked_names(given, n), strict=True))
        taken = set(own.values())
        names = [
            own.get(at, f"({name})" if name in taken else name) for at, name in enumerate(names)
        ]
    flux = convert(matrix, [names[symbol] for symbol in symbols]).within(names, symbols)
    if n < n_full:
        flux = _with_outside(dataclasses.replace(flux, modelled=symbols), counted, n_full - n)
    return flux.after([], _reversibility_warning(data))


def _with_outside(flux: Flux, counted: Any, n_outside: int) -> Flux:
    """Account for the states that the model had left out already."""
    full = getattr(counted, "count_matrix_full", None)
    if full is None:
        share, what = 1 - len(flux.kept) / flux.n_input, "states"
    else:
        full = full.tocsr() if hasattr(full, "tocsr") else full
        share, what = max(0.0, 1 - full[flux.kept][:, flux.kept].sum() / full.sum()), "counts"
    remark = (
        f"the model leaves out {n_outside:,} of {flux.n_input:,} states (label -1); "
        f"{100 * share:.3g}% of the {what} are dropped"
    )
    flux = dataclasses.replace(flux, dropped_weight=float(share))
    return flux.after([], [remark]) if share >= LARGE_SHARE else flux.after([remark], [])


def _reversibility_warning(data: Any) -> list[str]:
    if hasattr(data, "transition_matrix") and getattr(data, "reversible", False):
        return [
            "the model is reversible, as deeptime's estimators make it by default; "
            "estimate it with reversible=False to keep its cycles"
        ]
    return []
