from pathlib import Path

import pytest

import jaxwake


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def encounter():
    """Makes an encounter of an aircraft preset with the 3 MW turbine; `a__b` is the key a.b."""

    def make(aircraft, **changes):
        tables = {"turbine": {"preset": "3mw"}, "aircraft": {"preset": aircraft}}
        dotted = {key.replace("__", "."): value for key, value in changes.items()}
        return jaxwake.load_encounter(tables).set(dotted)

    return make
