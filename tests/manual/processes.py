"""Other programs, run as from the shell that started the tests."""

import os
import shlex
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
#: Taken while tests are collected. A test that starts R adds R's own variables to the live one.
ENVIRONMENT = dict(os.environ)


def run(*command, cwd=None, env=None, code=0):
    """What the command prints, if it exits with `code`. By default it can import this checkout."""
    env = env or {**ENVIRONMENT, "PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=1800)
    assert done.returncode == code, f"{shlex.join(map(str, command))}\n{done.stdout}{done.stderr}"
    return done.stdout
