"""Linear rows from lists, without the cost of PySCIPOpt's operators."""

from collections.abc import Iterable

from pyscipopt import Expr, Variable
from pyscipopt.scip import ExprCons, Term

# SCIP reads a smaller coefficient as zero.
_SMALLEST_COEFFICIENT = 1e-9


def linear(
    variables: Iterable[Variable], factors: Iterable[float], lhs: float | None, rhs: float | None
) -> ExprCons:
    """``lhs <= sum of factor * variable <= rhs``, for distinct variables."""
    terms = {
        Term(variable): factor
        for variable, factor in zip(variables, factors, strict=True)
        if abs(factor) > _SMALLEST_COEFFICIENT
    }
    return ExprCons(Expr(terms), lhs, rhs)
