"""What a node costs, on emulated chips."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from msgspec.structs import replace

from yure.model.house import Sensor
from yure.model.plan import Plan
from yure_bench import footprint as real_node
from yure_bench import sampling as chips
from yure_bench import warning
from yure_bench.soak.day import soak
from yure_bench.soak.scene import HOUSE_WITH_POSTS
from yure_bench.timing import Line

_WITH_PLAN = replace(
    HOUSE_WITH_POSTS,
    plan=Plan((0.0, 4.55, 9.1), (0.0, 3.64, 7.28)),
    sensors=(
        Sensor("L0", 0),
        *(
            Sensor(f"L{level}{corner}", level, position_m=at_m)
            for level in (1, 2)
            for corner, at_m in (("a", (0.0, 0.0)), ("b", (9.1, 7.28)))
        ),
    ),
)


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
    """Two nodes side by side, since each takes eleven minutes."""
    houses = {"three sensors": HOUSE_WITH_POSTS, "five sensors and [plan]": _WITH_PLAN}
    with ThreadPoolExecutor() as pool:
        runs = pool.map(real_node.measure, (folder / "plain", folder / "plan"), houses.values())
    for name, found in zip(houses, runs, strict=True):
        idle_mb = max(found.idle_mb, found.idle_after_mb) - found.played_mb
        yield Line(
            f"Whole node, all processes, {name}",
            f"{idle_mb:.0f} MB idle (and {found.played_mb:.0f} MB for the test's record), "
            f"{found.event_mb:.0f} MB in a nine-minute event (with it)",
            "≤ 100 MB, ≤ 200 MB",
            idle_mb <= 100 and found.event_mb <= 200,
        )
        share = found.judging_ratio
        yield Line(
            f"Judging in the shaking, {name}", f"{share:.1%} of a core", "≤ 5 %", share <= 0.05
        )


def delay(folder: Path) -> Iterator[Line]:
    for verdict, found in warning.measure(folder).items():
        yield Line(
            f"Three nodes, from a quarter past the limit of {verdict}",
            f"lamp {found.lamp_s:.1f} s, hub {found.hub_s:.1f} s",
            "≤ 5 s, in the shaking",
            max(found.lamp_s, found.hub_s) <= min(5.0, found.shaking_s),
        )
