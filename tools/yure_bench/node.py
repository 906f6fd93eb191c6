"""What a node costs, on emulated chips."""

from collections.abc import Iterator
from pathlib import Path

from yure_bench import footprint as real_node
from yure_bench import sampling as chips
from yure_bench.soak.day import soak
from yure_bench.timing import Line


def sampling(folder: Path) -> Iterator[Line]:
    cost = chips.measure()
    ratio = cost.cpu_ratio + soak(folder, hours=0.25, earthquakes=1).trigger_cpu_ratio
    work = "Sampling, timing and trigger, 3 sensors at 250 Hz"
    yield Line(work, f"{ratio:.2%} of a core", "≤ 2 %", ratio <= 0.02)
    yield Line(
        "Skew between sensors whose clocks are off by +2 %, −4 % and 0",
        f"{1e3 * cost.skew_s:.2f} ms; {1e3 * cost.settled_skew_s:.2f} ms after 5 s",
        "≤ 0.6 ms, none lost",
        cost.skew_s <= 6e-4 and not cost.lost_samples,
    )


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
