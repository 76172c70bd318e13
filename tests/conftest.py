import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from jaxwake.cli.main import main


@pytest.fixture(scope="session")
def data():
    """The folder of published measurements and third-party files."""
    folder = os.environ.get("JAXWAKE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("JAXWAKE_DATA does not name the folder of reference data")
    return Path(folder)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process; gives its `status`, `out` and `err`."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run
