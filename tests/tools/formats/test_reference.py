"""The files that people bring, checked against what was known before they were written."""

import subprocess
import sys

import pytest


@pytest.mark.reference
def test_every_kind_of_file_is_read_rightly_or_refused_with_its_cause(shared, yure):
    folder = shared / "faults/files"
    check = [sys.executable, folder / "check.py", yure.path, folder]
    done = subprocess.run(check, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
