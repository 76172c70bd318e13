"""The default time stepper, as a solver of Diffrax."""

from collections.abc import Callable
from typing import Any, ClassVar

import diffrax
import jax
from jaxtyping import PyTree

from jaxwake.analysis.march.exponential import exponential_step
from jaxwake.errors import InputError


class ExponentialRK(diffrax.AbstractSolver[None]):
    """Krogstad's fourth-order exponential Runge–Kutta method (J. Comput. Phys. 203, 2005).

    It integrates a stiff part −k y of the rate exactly, so the sections' fast lags do not limit its
    step. Where k = 0 it is the classical Runge–Kutta method. It takes fixed steps; a wake is stable
    with one for each `wake.step_deg`.

    `decay(t, y, args)` gives k for each state. It is needed only if the term's vector field is not
    a system itself but wraps one, as a feedback law does: pass `system.decay` then.
    """

    term_structure: ClassVar[Any] = diffrax.ODETerm
    interpolation_cls: ClassVar[Any] = diffrax.ThirdOrderHermitePolynomialInterpolation

    decay: Callable[[Any, Any, Any], PyTree] | None = None

    def order(self, terms: Any) -> int:
        return 4

    def init(self, terms: Any, t0: Any, t1: Any, y0: PyTree, args: Any) -> None:
        return None

    def func(self, terms: Any, t0: Any, y0: PyTree, args: Any) -> PyTree:
        return terms.vf(t0, y0, args)

    def step(
        self,
        terms: Any,
        t0: Any,
        t1: Any,
        y0: PyTree,
        args: Any,
        solver_state: None,
        made_jump: Any,
    ) -> tuple[PyTree, None, dict[str, PyTree], None, Any]:
        # `diffeqsolve` wraps the term, so that a solver's own time always rises.
        term, direction = getattr(terms, "term", terms), getattr(terms, "direction", 1)
        decay = self.decay or getattr(term.vector_field, "decay", None)
        if decay is None:
            raise InputError("the term is no system, so write ExponentialRK(decay=system.decay).")
        start, end = direction * t0, direction * t1
        y1, (_, rates) = exponential_step(
            lambda t, y: term.vf(t, y, args), decay(start, y0, args), start, end, y0
        )
        k0, k1 = (jax.tree.map(lambda k, i=i: (end - start) * k[i], rates) for i in (0, -1))
        return y1, None, {"y0": y0, "y1": y1, "k0": k0, "k1": k1}, None, diffrax.RESULTS.successful
