"""SciPy would take a tenth of a small board's memory, so only short-lived workers may load it."""

import re
import subprocess
import sys
import urllib.error
import urllib.request
from pathlib import Path

import pytest

from support.timeservers import eventually
from yure.node.house_file import save_house
from yure.node.storage.state import StateFolder
from yure_bench.soak.process import NodeProcess
from yure_bench.soak.scene import HOUSE, NAMES

IMPORT_ALL = """
import importlib, pkgutil, sys
for package in map(importlib.import_module, sys.argv[1:]):
    for module in pkgutil.walk_packages(getattr(package, "__path__", []), package.__name__ + "."):
        importlib.import_module(module.name)
print(*sys.modules)
"""


def imported_with(*packages):
    command = [sys.executable, "-c", IMPORT_ALL, *packages]
    return set(subprocess.check_output(command, text=True).split())


def test_no_module_of_the_node_or_the_hub_imports_scipy():
    modules = imported_with("yure.node", "yure.link", "yure.display", "yure_hal", "yure_hub")
    assert {"yure.node.sampling.poller", "yure.analysis.ambient.trend"} <= modules
    assert "scipy" not in modules
    assert "scipy" in imported_with("yure.analysis.dsp.least_squares")


def test_a_running_node_and_its_poller_have_not_loaded_scipy(tmp_path):
    save_house(HOUSE, StateFolder(tmp_path))
    sensors = [{"name": name, "emulate": {"seed": n}} for n, name in enumerate(NAMES)]
    with NodeProcess(tmp_path, {"house": "house.toml", "sensor": sensors}) as node:
        url = f"http://127.0.0.1:{node.port}"

        def is_sampling():
            try:
                return urllib.request.urlopen(f"{url}/healthz", timeout=60).status == 200
            except urllib.error.HTTPError:
                return False

        eventually(is_sampling)
        with pytest.raises(urllib.error.HTTPError, match="401"):  # loads the page's templates
            urllib.request.urlopen(url, timeout=60)
        pid = str(node.process.pid)
        lists = Path("/proc", pid, "task").glob("*/children")
        pids = [pid, *(child for each in lists for child in each.read_text().split())]
        commands = [Path("/proc", each, "cmdline").read_text() for each in pids]
        libraries = "".join(Path("/proc", each, "maps").read_text() for each in pids)
    assert any("yure.node.sampling.process" in command for command in commands)
    assert set(re.findall(r"/(numpy|scipy)/", libraries)) == {"numpy"}
