"""Linear rows from lists, without the cost of PySCIPOpt's operators."""

from collections.abc import Iterable

from pyscipopt import Expr, Variable
from pyscipopt.scip import ExprCons, Term

# SCIP reads a smaller coefficient as zero.
_SMALLEST_COEFFICIENT = 1e-9
# Far inside SCIP's tolerance, so an equation may stay one.
_NEGLIGIBLE = 1e-8


def linear(
    variables: Iterable[Variable], factors: Iterable[float], lhs: float | None, rhs: float | None
) -> ExprCons:
    """``lhs <= sum of factor * variable <= rhs``, for distinct variables.

    Variables with tiny factors must lie in [0, 1]. They are left out, and since thousands of them
    can add up to more than SCIP's tolerance, the sides make room for them.
    """
    terms, gain, loss = {}, 0.0, 0.0
    for variable, factor in zip(variables, factors, strict=True):
        if abs(factor) > _SMALLEST_COEFFICIENT:
            terms[Term(variable)] = factor
        elif factor > 0:
            gain += factor
        else:
            loss -= factor
    if gain + loss > _NEGLIGIBLE:
        lhs, rhs = None if lhs is None else lhs - gain, None if rhs is None else rhs + loss
    return ExprCons(Expr(terms), lhs, rhs)
