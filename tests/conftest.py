import gc
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from support.programs import program, put_on_path

ROOT = Path(__file__).resolve().parent.parent
# Tests run side by side, and assert on English unless they ask for Japanese.
os.environ.update(OPENBLAS_NUM_THREADS="1", LC_ALL="C.UTF-8")
put_on_path()


def pytest_collection_modifyitems(items):
    """Long tests first, so that the run does not end on one of them with the other cores idle."""
    items.sort(key=lambda item: item.get_closest_marker("long") is None)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_protocol(item):
    """A test that takes every warning for an error must not meet those of earlier garbage."""
    if any("error" in mark.args for mark in item.iter_markers("filterwarnings")):
        gc.collect()
    return (yield)


@pytest.fixture(scope="session")
def shared():
    """The reference cases and data, which are kept beside the repository."""
    folder = ROOT.parent / "shared"
    if not (folder / "cases").is_dir():
        reason = "the reference data (../shared) is absent"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


class Yure:
    """Runs the installed command, as a user does."""

    path = str(Path(sys.executable).with_name("yure"))

    def __call__(self, *args, status=0, **options):
        command = [self.path, *map(str, args)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
        assert done.returncode == status, done.stderr
        return done

    def json(self, *args, **options):
        return json.loads(self(*args, "--json", **options).stdout)

    def refuses(self, *args, **options):
        """The one line with which the command refuses bad input."""
        done = self(*args, status=2, **options)
        assert done.stdout == ""
        (line,) = done.stderr.splitlines()
        return line


@pytest.fixture(scope="session")
def yure():
    return Yure()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        instance = playwright.chromium.launch(executable_path=program("chromium"))
        yield instance
        instance.close()
