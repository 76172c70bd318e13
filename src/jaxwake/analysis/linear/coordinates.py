"""The flat state vector: its names, and its forms in hub, rotating and multiblade coordinates."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import jax
import numpy as np
import scipy.sparse as sparse
from jaxtyping import Float, Int

from jaxwake.dynamics.system import State, System

FRAMES = ("multiblade", "rotating", "hub")
KINDS = ("flap", "inflow", "wake", "section lag")

_FAR = ("far_circulation", "far_sinking")
_UNITS = {"position": "R", "circulation": "Omega R^2", "flap": "rad", "flap_rate": "Omega"}
_KINDS = {"position": "wake", "flap": "flap", "flap_rate": "flap"} | dict.fromkeys(
    ("circulation", *_FAR, "downwash", "kussner_slow", "kussner_fast"), "inflow"
)
_UNITS |= {"pressure": "rad", "separation": "1", "far_circulation": "Omega R^2"}


def waves(harmonics: int, azimuths: Float[np.ndarray, " blade"]) -> tuple[np.ndarray, np.ndarray]:
    """The columns 1, cos ψ, sin ψ, cos 2ψ, …, and their derivatives."""
    orders = (np.arange(2 * harmonics + 1) + 1) // 2
    is_sine = (orders > 0) & (np.arange(len(orders)) % 2 == 0)
    phases = np.outer(azimuths, orders) - np.pi / 2 * is_sine
    return np.cos(phases), -orders * np.sin(phases)


def wave_names(harmonics: int) -> list[str]:
    return ["0", *(f"{n}{wave}" for n in range(1, harmonics + 1) for wave in "cs")]


@dataclass(frozen=True)
class Part:
    """One array of the state; its first axis is the blade."""

    rotor: str  # the start of its names
    field: str
    shape: tuple[int, ...]
    columns: tuple[str, ...]  # if its last axis holds different quantities
    first_azimuth: float

    @property
    def blades(self) -> int:
        return self.shape[0]

    @property
    def each(self) -> int:
        return math.prod(self.shape[1:])

    @property
    def quantities(self) -> list[str]:
        """What each of one blade's entries is."""
        names = list(self.columns or [self.field])
        return names * (self.each // len(names))

    def names(self, frame: str) -> list[str]:
        blades = [f"b{k}" for k in range(self.blades)]
        if frame == "multiblade":
            blades = [*wave_names((self.blades - 1) // 2), "d"][: self.blades]
        axes: list = [range(size) for size in self.shape[1:]]
        if self.field == "position":
            axes[-1] = "xyz" if frame == "hub" else ("radial", "forward", "up")
        places = [index[:-1] if self.columns else index for index in itertools.product(*axes)]
        return [
            f"{self.rotor}{quantity}[{','.join(map(str, (blade, *place)))}]"
            for blade in blades
            for quantity, place in zip(self.quantities, places, strict=True)
        ]

    def basis(self, frame: str, time: float) -> tuple[sparse.sparray, ...]:
        """X, dX/dψ and X⁻¹, where x = X z gives the state from its coordinates in `frame`."""
        azimuths = time + self.first_azimuth + 2 * np.pi / self.blades * np.arange(self.blades)
        mix, mix_rate = np.eye(self.blades), np.zeros((self.blades, self.blades))
        if frame == "multiblade":
            columns, rates = waves((self.blades - 1) // 2, azimuths)
            mix[:, -1] = (-1.0) ** np.arange(self.blades)  # stays only for an even count
            mix[:, : columns.shape[1]], mix_rate[:, : columns.shape[1]] = columns, rates
        same = sparse.eye_array(self.each)
        basis, rate, inverse = (
            sparse.kron(m, same, "csr") for m in (mix, mix_rate, np.linalg.inv(mix))
        )
        if frame == "hub" or self.field != "position":
            return basis, rate, inverse

        markers = sparse.eye_array(self.each // 3)
        turns = [[[c, -s, 0], [s, c, 0], [0, 0, 1]] for c, s in waves(1, azimuths)[0][:, 1:]]
        turn = sparse.block_diag([sparse.kron(markers, m, "csr") for m in np.array(turns)], "csr")
        about_z = np.array([[0, -1.0, 0], [1, 0, 0], [0, 0, 0]])
        spin = sparse.kron(sparse.eye_array(self.blades * self.each // 3), about_z, "csr")
        return turn @ basis, turn @ (spin @ basis + rate), inverse @ turn.T


@dataclass(frozen=True)
class Coordinates:
    """After 1/`order` of a revolution the blades have changed places, and nothing else."""

    parts: tuple[Part, ...]
    order: int

    @classmethod
    def of(cls, system: System, state: State, order: int) -> "Coordinates":
        parts = []
        for index, (coupled, own) in enumerate(zip(system.rotors, state, strict=True)):
            prefix = f"rotor{index}_" if len(state) > 1 else ""
            columns = {"flap": ("flap", "flap_rate"), "lags": coupled.rotor.sections.lag_names}
            columns["far"] = _FAR
            for path, leaf in jax.tree.leaves_with_path(own):
                if leaf.size:
                    field, first = path[-1].name, float(coupled.rotor.first_azimuth)
                    parts.append(Part(prefix, field, leaf.shape, columns.get(field, ()), first))
        return cls(tuple(parts), order)

    @cached_property
    def _quantities(self) -> list[str]:
        return [name for part in self.parts for name in part.quantities * part.blades]

    @property
    def size(self) -> int:
        return sum(part.blades * part.each for part in self.parts)

    @property
    def units(self) -> tuple[str, ...]:
        return tuple(_UNITS.get(name, "Omega R") for name in self._quantities)

    @property
    def kinds(self) -> np.ndarray:
        return np.array([_KINDS.get(name, "section lag") for name in self._quantities])

    def names(self, frame: str) -> tuple[str, ...]:
        return tuple(name for part in self.parts for name in part.names(frame))

    @cached_property
    def groups(self) -> Int[np.ndarray, "group entry"]:
        """The entries of each set of blades; a set takes the next one's place."""
        ends = np.cumsum([part.blades * part.each for part in self.parts])
        return np.hstack([i.reshape(self.order, -1) for i in np.split(np.arange(self.size), ends)])

    @cached_property
    def renaming(self) -> Int[np.ndarray, " state"]:
        """x(ψ + 2π/order) = x(ψ)[renaming] on the orbit."""
        renaming = np.empty(self.size, int)
        renaming[self.groups] = np.roll(self.groups, -1, axis=0)
        return renaming

    def basis(self, frame: str, time: float) -> tuple[sparse.csr_array, ...]:
        """X, dX/dψ and X⁻¹, where x = X z gives the state from its coordinates in `frame`."""
        blocks = zip(*(part.basis(frame, time) for part in self.parts), strict=True)
        return tuple(sparse.block_diag(matrices, "csr") for matrices in blocks)

    def shift(self, frame: str) -> sparse.csr_array:
        """`renaming` as it acts in `frame`: a permutation, or a change of some signs."""
        later = self.basis(frame, 2 * np.pi / self.order)[2]
        shift = later @ self.basis(frame, 0.0)[0][self.renaming]
        shift.data = shift.data.round()
        shift.eliminate_zeros()
        return shift
