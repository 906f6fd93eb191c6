"""How far a house already leant before an event.

A sensor leans by -Δa/g along an axis, where Δa is the change of its reading at rest since
commissioning. The foundation's tilt is the lean of its sensor. A storey's lean is that of the
sensor on its post, less the foundation's tilt; it has the sign of `residual_drift_ratio`.
"""

from msgspec import field

from yure.model.values import Values


class PriorLean(Values, frozen=True):
    """Each pair is for x and y."""

    storey_ratios: dict[int, tuple[float, float]] = field(default_factory=dict)  # storeys from 1
    tilt_rad: tuple[float, float] = (0.0, 0.0)

    def of_storey(self, number: int, axis: int) -> float:
        return self.storey_ratios.get(number, (0.0, 0.0))[axis]


PLUMB = PriorLean()
