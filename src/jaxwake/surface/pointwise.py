"""Derivatives of a function that acts on each section alone, which compile quickly."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float


@eqx.filter_custom_jvp
def pointwise(
    parameters: Any,
    inputs: Float[Array, " input *point"],
    *,
    function: Callable[[Any, Array], Array],
) -> Float[Array, " output *point"]:
    """`function(parameters, inputs)`, where no point's outputs depend on another's inputs.

    A linearised polar would keep every intermediate value, and XLA would compile a loop for each.
    This keeps only the small Jacobian of each point.
    """
    return function(parameters, inputs)


@pointwise.def_jvp  # type: ignore[untyped-decorator]
def _pointwise_jvp(
    primals: tuple[Any, ...], tangents: tuple[Any, ...], *, function: Callable[..., Any]
) -> tuple[Array, Array]:
    (parameters, inputs), (of_parameters, of_inputs) = primals, tangents
    units = jnp.eye(len(inputs), dtype=inputs.dtype).reshape(
        len(inputs), -1, *[1] * (inputs.ndim - 1)
    )
    outputs, slopes = jax.vmap(
        lambda unit: jax.jvp(
            lambda x: function(parameters, x), (inputs,), (jnp.broadcast_to(unit, inputs.shape),)
        ),
        out_axes=(None, 0),
    )(units)
    change = jnp.zeros_like(outputs)
    if of_inputs is not None:
        change += sum(slope * moved[None] for slope, moved in zip(slopes, of_inputs, strict=True))
    if jax.tree.leaves(of_parameters):
        change += eqx.filter_jvp(lambda p: function(p, inputs), (parameters,), (of_parameters,))[1]
    return outputs, change
