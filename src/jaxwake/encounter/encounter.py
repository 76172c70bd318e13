"""Encounters: an aircraft in a wind turbine's wake."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxwake.case.case import Case, Source, load_case, source_of
from jaxwake.case.file import naming_keys, settings_as_toml
from jaxwake.case.keys import check_changes, look_up
from jaxwake.case.validate import KeyProblem, Tables
from jaxwake.dynamics.wind import Wind
from jaxwake.encounter import survey as surveys
from jaxwake.encounter.build import rotor_tables, wake_of
from jaxwake.encounter.file import check_job, checked_tables, complete, read_encounter
from jaxwake.encounter.results import HazardMap, PathResult, WorstPosition
from jaxwake.encounter.turbine.wind import WakeWind
from jaxwake.errors import InputError, warn
from jaxwake.inflow.field import as_points
from jaxwake.tracing import is_traced

if TYPE_CHECKING:
    from jaxwake.results.history import History

_COARSEST = 3.0  # core radii between an aircraft's samples, beyond which a vortex slips through


@dataclass(frozen=True, repr=False)
class Encounter:
    """A checked encounter. Make one with `load_encounter`; it never changes.

    Points are (downwind, across, up) in m from a tip vortex at the top of the wake.
    """

    _given: Tables
    _settings: Tables  # complete; `turbine.case` is the solved wake, and `aircraft.case` is gone
    _rotor: Case | None
    _source: Source

    def set(self, changes: Mapping[str, Any]) -> "Encounter":
        """A copy with new values, by the dotted keys of the case file.

        Values may be traced, except counts. None restores a default.
        """
        check_changes(changes, '{"path.distance": 500}')
        with naming_keys(1):
            given = checked_tables(self._given, changes)
            return encounter_of(given, complete(given), self._source, before=self)

    def __getitem__(self, key: str) -> Any:
        """The value of a dotted key, from the preset if it was not given."""
        node = look_up(self._settings, key)
        return self._given[key.partition(".")[0]]["case"] if key.endswith(".case") else node

    def to_toml(self) -> str:
        """The case as a file. Python objects appear by name."""
        tables = {name: dict(table) for name, table in self._given.items()}
        for table in tables.values():
            if "case" in table:
                named = isinstance(table["case"], str | os.PathLike)
                table["case"] = str(table["case"]) if named else "<Case>"
        return settings_as_toml(tables)

    def along_path(self, *, progress: bool = False) -> PathResult:
        """The control ratio, and the controls or the moment behind it, along `[path]`."""
        if self["aircraft.model"] == "free_wake":
            position, points, covered, outputs = self._retrim_free_wake(progress)
        else:
            position, points, covered, outputs, coarseness = surveys.survey_path(self._settings)
            self._check_resolution(coarseness)
        self._check_values(outputs["rcr"], covered)
        return PathResult(self._text(), position, points, covered, outputs)

    def control_ratio(
        self, points: ArrayLike, distance: ArrayLike | None = None
    ) -> Float[Array, "..."]:
        """The control ratio at one point or at rows of points; by default at `path.distance`."""
        self._check_job("point")
        distance = jnp.asarray(self["path.distance"] if distance is None else distance, float)
        if distance.ndim or not (is_traced(distance) or 0 < float(distance) < np.inf):
            raise InputError(f"distance is {distance}; give one number above 0, in m.")
        points = jnp.asarray(points, float)
        rcr, covered = surveys.survey_points(self._settings, as_points(points), distance)
        self._check_values(rcr, covered)
        return rcr if points.ndim == 2 else rcr[0]

    def hazard_map(self) -> HazardMap:
        """The path repeated at the distances of `[map]`, in one call, and the safe distance."""
        self._check_job("map")
        fields, covered, coarseness = surveys.survey_map(self._settings)
        found = HazardMap(self._text(), *fields)
        self._check_resolution(coarseness)
        self._check_values(found.rcr, covered)
        if not is_traced(found) and np.isinf(found.safe_distance):
            warn(
                f"the control ratio is still {found.peak_rcr[-1]:.3g} at {found.distance[-1]:.0f} "
                "m, where the map ends, so it gives no safe distance; raise map.farthest."
            )
        return found

    def worst(self, start: ArrayLike | None = None) -> WorstPosition:
        """Climb the control ratio's gradient in space, by default from its peak on the path."""
        self._check_job("worst")
        if start is None:
            path = self.along_path()
            start = path.points[jnp.argmax(jnp.nan_to_num(path.rcr))]
        found = WorstPosition(*surveys.search(self._settings, as_points(start)[0]))
        if not is_traced(found.converged) and not found.converged:
            warn("the search found no worst position within the wake; start nearer to a vortex.")
        return found

    def response(self, wind: Wind, time: ArrayLike = 0.0) -> dict[str, Array]:
        """The control ratio, and what lies behind it, in any `wind` instead of the turbine's."""
        self._check_job("point")
        if not isinstance(wind, Wind):
            raise InputError(f"expected a jaxwake.Wind, got {type(wind).__name__}.")
        return surveys.respond(self._settings["aircraft"], wind, jnp.asarray(time, float))

    def wind(self, point: Any = (0.0, 0.0, 0.0)) -> Wind:
        """The wake, frozen, around an aircraft at `point`: a field for `Case.with_wind`."""
        wind = self._wind(as_points(point)[0], jnp.zeros(3))
        if not is_traced(wind):
            wind.check_reach(0.0, 0.0)
        return wind

    def rotor_case(self) -> Case:
        """The aircraft's rotor as a rotor case in still air."""
        self._check_job("fly")
        return self._rotor or load_case(rotor_tables(self._settings))

    def fly(self, *, progress: bool = False) -> "History":
        """Fly a free-wake rotor along `[crossing]`, with the controls of its trim at the start."""
        from jaxwake.encounter.rotors import fly_through, travel_of

        case, crossing = self.rotor_case(), self._settings["crossing"]
        length = crossing.get("length", 12 * case["rotor.radius"])
        return fly_through(case, self._wind(crossing["through"], travel_of(case)), length, progress)

    def _wind(self, point: Array, travel: Array) -> WakeWind:
        path = self._settings["path"]
        values = path["distance"], point, jnp.radians(path["heading_deg"]), travel, 0.0, 1.0
        arrays: Any = (jnp.asarray(value, np.float64) for value in values)
        return WakeWind(wake_of(self._settings), *arrays, frozen=True)  # type: ignore[misc]

    def _retrim_free_wake(self, progress: bool) -> tuple[Array, Array, Array, dict[str, Array]]:
        from jaxwake.encounter.rotors import retrim_along

        case, aircraft = self.rotor_case(), self._settings["aircraft"]
        sized = self._settings | {"aircraft": {"radius": case["rotor.radius"]}}
        _, position, points, covered = surveys.lay_path(sized)
        wind, margin = self._wind(jnp.zeros(3), jnp.zeros(3)), aircraft["control_margin_deg"]
        step = 2 * np.pi / case.blueprint.layout.per_turn * case["rotor.radius"]
        self._check_resolution(step / wind.wake.core_radius(wind.distance))
        outputs = retrim_along(case, wind, points, jnp.radians(margin), progress)
        return position, points, covered, jax.tree.map(lambda v: surveys.blank(v, covered), outputs)

    def _text(self) -> str:
        return "" if is_traced(self._settings) else self.to_toml()

    def _check_job(self, job: str) -> None:
        with naming_keys(1, self._source.name):
            check_job(self._settings, job)

    def _check_values(self, rcr: Array, covered: Array) -> None:
        if is_traced((rcr, covered, self._settings["turbine"])):
            return
        covered = jnp.asarray(covered)
        if not covered.all():
            warn(
                f"{np.sum(~covered)} of {covered.size} positions lie beyond the part of the wake "
                f"that is computed, and have no value. {wake_of(self._settings).remedy}"
            )
        failed = np.sum(np.isnan(np.asarray(rcr)) & covered)
        if failed and self["aircraft.model"] == "helicopter":
            warn(
                f"no trim was found at {failed} of {covered.size} positions; check aircraft.mass, "
                "rpm and speed."
            )

    def _check_resolution(self, coarseness: Array) -> None:
        if not is_traced(coarseness) and coarseness > _COARSEST:
            remedies = {"strip": "raise aircraft.strips", "free_wake": "lower wake.step_deg"}
            remedy = remedies.get(self["aircraft.model"], "raise aircraft.stations and azimuths")
            warn(
                f"the aircraft samples the wake every {coarseness:.1f} core radii, and may miss "
                f"the vortex's peak; {remedy}."
            )

    def __repr__(self) -> str:
        model, wake = self["aircraft.model"], self["turbine.wake"]
        return f"Encounter({self._source.name!r}: {model} model, {wake} wake)"


def _open(home: str, named: Any, source: Source) -> Any:
    """A rotor case that an encounter names: a file, tables, or an object made in Python."""
    try:
        if isinstance(named, str | os.PathLike):
            return load_case(source.folder / named if source.name else Path(named))
        if isinstance(named, Mapping):
            return load_case(named)
    except InputError as error:
        raise KeyProblem(f"{home}.case", str(error)) from None
    if isinstance(named, Case) or hasattr(named, "state_at"):
        return named
    raise KeyProblem(f"{home}.case", f"expected the name of a case file, got {named!r:.60}.")


def encounter_of(
    given: Tables,
    settings: Tables,
    source: Source,
    before: Encounter | None = None,
    progress: bool = False,
) -> Encounter:
    """Open the rotor cases that the tables name, and solve a turbine's unless `before` has."""
    turbine, aircraft, rotor = dict(settings["turbine"]), dict(settings["aircraft"]), None
    if "case" in aircraft:
        from jaxwake.encounter.rotors import check_aircraft

        opened = _open("aircraft", aircraft.pop("case"), source)
        rotor = opened if isinstance(opened, Case) else opened.case
        check_aircraft(rotor)
    named = turbine.pop("case", None)
    if turbine["wake"] == "free":
        from jaxwake.encounter.rotors import stored_wake

        solved = before and before._settings["turbine"].get("case")
        if before and solved and _same(named, before._given["turbine"]["case"]):
            turbine["case"] = solved
        else:
            turbine["case"] = stored_wake(_open("turbine", named, source), progress)
    return Encounter(given, settings | {"turbine": turbine, "aircraft": aircraft}, rotor, source)


def _same(first: Any, second: Any) -> bool:
    """Whether two cases are the very same; tables are copied, but their values are not."""
    flattened: Any = map(jax.tree.flatten, (first, second))
    (leaves, shape), (others, other_shape) = flattened
    return shape == other_shape and all(a is b for a, b in zip(leaves, others, strict=True))


def load_encounter(source: str | os.PathLike[str] | Mapping[str, Any]) -> Encounter:
    """Read and check an encounter's case file, or a dictionary with the same tables.

    If the turbine has a free wake, it is solved now.
    """
    if isinstance(source, Mapping):
        with naming_keys(1):
            given = checked_tables(source)
            return encounter_of(given, complete(given), Source())
    given, settings = read_encounter(source)
    with naming_keys(1, os.fspath(source)):
        return encounter_of(given, settings, source_of(source))
