"""The [capacity] table of house.toml: what the seismic score needs."""

from yure.settings import Positive, Settings


class Capacity(Settings, frozen=True):
    zone_factor: Positive = 1.0
