"""The flat state vector: its names, and its forms in hub, rotating and multiblade coordinates."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sparse
from jaxtyping import Float, Int

from jaxwake.dynamics.system import System
from jaxwake.state import Part, State

FRAMES = ("multiblade", "rotating", "hub")
KINDS = ("flap", "inflow", "wake", "section lag")  # of the package's own states


def waves(harmonics: int, azimuths: Float[np.ndarray, " blade"]) -> tuple[np.ndarray, np.ndarray]:
    """The columns 1, cos ψ, sin ψ, cos 2ψ, …, and their derivatives."""
    orders = (np.arange(2 * harmonics + 1) + 1) // 2
    is_sine = (orders > 0) & (np.arange(len(orders)) % 2 == 0)
    phases = np.outer(azimuths, orders) - np.pi / 2 * is_sine
    return np.cos(phases), -orders * np.sin(phases)


def wave_names(harmonics: int) -> list[str]:
    return ["0", *(f"{n}{wave}" for n in range(1, harmonics + 1) for wave in "cs")]


@dataclass(frozen=True)
class Block:
    """The entries of one part of the state. The hub's parts are the same in every frame."""

    part: Part
    shape: tuple[int, ...]
    prefix: str = ""  # of its names
    first_azimuth: float = 0.0

    @property
    def blades(self) -> int:
        return self.shape[0] if self.part.per_blade else 1

    @property
    def each(self) -> int:
        return math.prod(self.shape) // self.blades

    @property
    def quantities(self) -> list[Part]:
        """What each entry is."""
        columns = list(self.part.columns or [self.part])
        return columns * (math.prod(self.shape) // len(columns))

    def names(self, frame: str) -> list[str]:
        axes: list[Any] = [range(size) for size in self.shape]
        if self.part.per_blade:
            multiblade = [*wave_names((self.blades - 1) // 2), "d"][: self.blades]
            axes[0] = multiblade if frame == "multiblade" else [f"b{k}" for k in axes[0]]
        if self.part.turns:
            axes[-1] = "xyz" if frame == "hub" else ("radial", "forward", "up")
        places = [at[:-1] if self.part.columns else at for at in itertools.product(*axes)]
        return [
            self.prefix + quantity.name + (f"[{','.join(map(str, place))}]" if place else "")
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
        if frame == "hub" or not self.part.turns:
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

    blocks: tuple[Block, ...]
    order: int

    @classmethod
    def of(cls, system: System, state: State, order: int) -> "Coordinates":
        def block(part: Part, values: Any) -> Block:
            if part.rotor is None:
                return Block(part, values.shape)
            prefix = f"rotor{part.rotor}_" if len(system.rotors) > 1 else ""
            return Block(part, values.shape, prefix, float(system.rotors[part.rotor].first_azimuth))

        return cls(tuple(block(*item) for item in state.items()), order)

    @cached_property
    def _quantities(self) -> list[Part]:
        return [quantity for block in self.blocks for quantity in block.quantities]

    @property
    def size(self) -> int:
        return len(self._quantities)

    @property
    def units(self) -> tuple[str, ...]:
        return tuple(quantity.unit for quantity in self._quantities)

    @property
    def kinds(self) -> np.ndarray:
        return np.array([quantity.kind or quantity.name for quantity in self._quantities])

    def names(self, frame: str) -> tuple[str, ...]:
        return tuple(name for block in self.blocks for name in block.names(frame))

    @cached_property
    def groups(self) -> Int[np.ndarray, "group entry"]:
        """The entries of each set of blades; a set takes the next one's place."""
        ends = np.cumsum([math.prod(block.shape) for block in self.blocks])
        pairs = zip(self.blocks, np.split(np.arange(self.size), ends), strict=False)
        return np.hstack([i.reshape(self.order, -1) for block, i in pairs if block.part.per_blade])

    @property
    def on_hub(self) -> Int[np.ndarray, " entry"]:
        """The other entries."""
        return np.setdiff1d(np.arange(self.size), self.groups)

    @cached_property
    def renaming(self) -> Int[np.ndarray, " state"]:
        """x(ψ + 2π/order) = x(ψ)[renaming] on the orbit."""
        renaming = np.arange(self.size)
        renaming[self.groups] = np.roll(self.groups, -1, axis=0)
        return renaming

    def basis(self, frame: str, time: float) -> tuple[sparse.csr_array, ...]:
        """X, dX/dψ and X⁻¹, where x = X z gives the state from its coordinates in `frame`."""
        bases = zip(*(block.basis(frame, time) for block in self.blocks), strict=True)
        return tuple(sparse.block_diag(matrices, "csr") for matrices in bases)

    def shift(self, frame: str) -> sparse.csr_array:
        """`renaming` as it acts in `frame`: a permutation, or a change of some signs."""
        later = self.basis(frame, 2 * np.pi / self.order)[2]
        shift = later @ self.basis(frame, 0.0)[0][self.renaming]
        shift.data = shift.data.round()
        shift.eliminate_zeros()
        return shift
