"""Random houses with a plan, and their records."""

import msgspec

from yure.analysis.walls.frame import Frame
from yure.analysis.walls.layout import Layout
from yure.house import House

RATE_HZ = 100.0


def plan_house(plan, masses_kg=(15000, 11000), places=None, mount="floor"):
    """With sensors at `places` (level, x, y), or else wherever the plan needs them."""
    table = {
        "name": "Test house",
        "structure": "wood",
        "plan": plan,
        "storey": [{"height_m": 2.8, "mass_kg": mass} for mass in masses_kg],
        "sensor": [{"name": "G", "level": 0}],
    }
    if places is None:
        bare = msgspec.convert(table, House)
        layout = Layout(Frame(bare), bare, {("G", "x"): 1.0, ("G", "y"): 1.0})
        places = [(place.level, *place.position_m) for place in layout.wanted()]
    table["sensor"] += [
        {"name": f"S{n}", "level": level, "position_m": [x, y], "mount": mount}
        for n, (level, x, y) in enumerate(places)
    ]
    return msgspec.convert(table, House)
