"""What a node costs, on emulated chips."""

from collections.abc import Iterator
from pathlib import Path

from yure_bench import sampling as chips
from yure_bench.timing import Line
from yure_tools.soak import footprint as real_node
from yure_tools.soak.day import soak


def sampling(folder: Path) -> Iterator[Line]:
    ratio = chips.measure().cpu_ratio + soak(folder, hours=0.25, earthquakes=1).trigger_cpu_ratio
    work = "Sampling, timing and trigger, 3 sensors at 250 Hz"
    yield Line(work, f"{ratio:.2%} of a core", "≤ 2 %", ratio <= 0.02)


def footprint(folder: Path) -> Iterator[Line]:
    found = real_node.measure(folder)
    idle_mb = max(found.idle_mb, found.idle_after_mb)
    yield Line(
        "Whole node, all processes",
        f"{idle_mb:.0f} MB idle, {found.event_mb:.0f} MB in an event",
        "≤ 100 MB, ≤ 200 MB",
        idle_mb <= 100 and found.event_mb <= 200,
    )
    yield Line(
        "End of the strong shaking to the lamp",
        f"{found.first_verdict_s:.1f} s; refined after {found.final_verdict_s:.0f} s",
        "≤ 5 s",
        found.first_verdict_s <= 5,
    )
