"""A component of your own: a hub that heaves on a spring, marched, solved, linearised and saved.

python examples/hub_on_a_spring.py
"""

from pathlib import Path

import jax
import jax.numpy as jnp

import jaxwake


class SprungHub(jaxwake.Carrier):
    """m z″ = thrust − k z − c z′, where z is the hub's height along the shaft."""

    axisymmetric = True  # so `solve` may take hover as steady

    mass: jax.Array  # kg, without blades that flap: they bring their own
    stiffness: jax.Array  # N/m
    damping: jax.Array = 0.0  # N s/m
    first_height: jax.Array = 0.0  # m

    def parts(self):
        return {
            "height": jaxwake.Part("height", "m", kind="heave"),
            "climb": jaxwake.Part("climb", "m/s", kind="heave"),
        }

    def initial_state(self):
        return {"height": self.first_height, "climb": 0.0}

    def motion(self, time, state):
        return jnp.array([0, 0, state["climb"]]), jnp.zeros(3)

    def rate(self, time, state, force, moment):
        spring = self.stiffness * state["height"] + self.damping * state["climb"]
        return {"height": state["climb"], "climb": (force[2] - spring) / self.mass}


def study(case, folder):
    history = jaxwake.simulate(case, revolutions=4, keep=4)
    history.save(folder / "hub_on_a_spring.nc")
    heights = jaxwake.load_result(folder / "hub_on_a_spring.nc").height
    print(f"From rest, the hub rises to {float(heights.max()):.4f} m.")

    solution = jaxwake.solve(case)
    print(f"It settles at {float(solution.to_dataset().height.mean()):.4f} m.")

    modes = jaxwake.linearize(solution).modes()
    pole = modes.values[modes.participation["heave"].argmax()]
    print(f"It bounces {abs(pole.imag):.3f} times a revolution, and decays at {-pole.real:.3f} Ω.")
    return history, solution, pole


if __name__ == "__main__":
    rotor = jaxwake.load_case(Path(__file__).parent / "paper" / "climb.toml")
    hub = SprungHub(mass=3000.0, stiffness=4e5)
    study(rotor.set({"wake.step_deg": 15}).with_component(hub), Path("output"))
