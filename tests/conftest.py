import json
import os
import shlex
import shutil
from pathlib import Path

# Each test worker has one core to itself, and BLAS threads would only fight over it.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")

import pytest
from click.testing import CliRunner

from rrap_pymoo.cli import main


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder that holds a copy of the fixtures."""
    shutil.copytree(Path(__file__).parent / "fixtures", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def rrap(folder):
    """Run a command line, check its exit status, and return the result with any JSON parsed."""

    def run(line, status=0):
        arguments = shlex.split(line) if isinstance(line, str) else line
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == status, result.output
        result.json = json.loads(result.stdout) if "--json" in arguments and result.stdout else None
        return result

    return run
