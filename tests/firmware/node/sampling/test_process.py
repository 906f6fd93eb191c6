"""The poller in a real child process, on the real clock."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from support.sampling import CIRCLE, Stretch, mems
from support.timeservers import eventually
from yure.node.sampling.process import Handover
from yure.node.sampling.sampler import Sampler


@pytest.fixture
def sampler():
    # At 125 Hz the FIFO lasts 256 ms, which even a busy test machine manages.
    with Sampler.in_own_process([mems("L0", 0.02, rate_hz=125.0)], {"L0": CIRCLE}) as sampler:
        sampler.read()
        yield sampler


def child(sampler):
    return sampler._source._child.pid


def read_until_well(sampler):
    for _ in range(60):
        if not (got := Stretch(sampler, 1)).missing.any():
            return got
    pytest.fail("no samples came")


def is_gone(pid):
    stat = Path(f"/proc/{pid}/stat")
    return not stat.exists() or stat.read_text().rpartition(")")[2].split()[0] == "Z"


def test_sampling_goes_on_while_the_main_process_is_held_up(sampler):
    read_until_well(sampler)
    held_s = time.monotonic()
    time.sleep(3)
    got = Stretch(sampler, 3)
    assert got.time_s[0] < held_s
    assert got.missing_s[0] < 1
    assert np.nanmedian(got.late_s()) < 0.3e-3


def test_self_test_is_asked_for_from_the_main_process(sampler):
    test = sampler.self_test()
    while not test.done():
        sampler.read()
    assert test.result()["L0"].passed


@pytest.mark.parametrize(("blow", "word"), [(signal.SIGKILL, "ended"), (signal.SIGSTOP, "hangs")])
def test_a_dead_or_hung_child_is_replaced_and_the_grid_goes_on(sampler, caplog, blow, word):
    first, turning = child(sampler), []
    os.kill(first, blow)
    start = previous = sampler.read()
    while word not in caplog.text or np.isnan(previous.values).any() or child(sampler) == first:
        block = sampler.read()
        assert block.start_s == previous.end_s < start.start_s + 60
        previous = block
        turning.append(sampler.turning)
    assert np.nanmedian(read_until_well(sampler).late_s()) < 0.3e-3
    assert is_gone(first)
    assert sampler.turning
    assert blow == signal.SIGKILL or not all(turning)
    assert sampler.health()[0].gaps >= 1


def test_the_child_needs_no_numpy_for_real_chips_and_ends_with_its_parent():
    script = """
import os, sys
from yure.node.sampling.sampler import Sampler
from yure.node.sampling.settings import SensorSettings
sampler = Sampler.in_own_process([SensorSettings("L0", spi="99.9")])
sampler.read()
print(sampler._source._child.pid, sampler.health()[0].fault.code, flush=True)
sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as parent:
        pid, fault = parent.stdout.readline().split()
        libraries = Path(f"/proc/{pid}/maps").read_text()
        parent.kill()
    assert fault == "sensor.no_answer"
    assert "msgspec" in libraries
    assert "numpy" not in libraries
    eventually(lambda: is_gone(pid))


def test_the_handover_never_waits_and_drops_whole_old_messages():
    reader, writer = os.pipe()
    os.set_blocking(reader, False)
    handover, received = Handover(writer, capacity=50), b""
    for number in range(1100):
        handover.send(number.to_bytes(2) * 2500)
        if number >= 1000:
            received += os.read(reader, 1 << 20)
    os.close(reader)
    os.close(writer)
    messages = [received[at : at + 5004] for at in range(0, len(received), 5004)]
    assert all(message == (5000).to_bytes(4) + message[4:6] * 2500 for message in messages)
    numbers = [int.from_bytes(message[4:6]) for message in messages]
    assert numbers[-140:] == list(range(960, 1100))
    assert 500 not in numbers
