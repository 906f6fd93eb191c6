"""Serves every chip of a node from one loop."""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING

from yure.node.sampling.batch import Delivery
from yure.node.sampling.channel import Channel
from yure.node.sampling.settings import Emulation, SensorSettings
from yure_hal.chips import driver
from yure_hal.clock import Clock
from yure_hal.errors import HardwareError
from yure_hal.gpio import Edges, open_edges
from yure_hal.spi import Bus, SpidevBus
from yure_hal.uart import SerialBus, SerialChip

if TYPE_CHECKING:
    from yure_hal.emulators.base import EmulatedChip
    from yure_hal.emulators.motion import Motion


class Poller:
    turning = True  # it turns whenever its caller does

    def __init__(
        self, sensors: Sequence[SensorSettings], clock: Clock, motions: Mapping[str, Motion]
    ) -> None:
        self.emulators: dict[str, EmulatedChip] = {}
        self._clock = clock
        self._opened: list[Bus | Edges] = []
        self._channels = [self._connect(sensor, motions.get(sensor.name)) for sensor in sensors]

    def collect(self, until_s: float) -> list[Delivery]:
        """Polls until that time, and returns what came."""
        clock, due_s = self._clock, attrgetter("due_s")
        while (channel := min(self._channels, key=due_s)).due_s <= until_s:
            clock.sleep(channel.due_s - clock.monotonic())
            channel.step()
        clock.sleep(until_s - clock.monotonic())
        return [Delivery(until_s, [channel.report() for channel in self._channels])]

    def request_self_test(self) -> None:
        for channel in self._channels:
            channel.request_self_test()

    def close(self) -> None:
        while self._opened:
            self._opened.pop().close()

    def _connect(self, sensor: SensorSettings, motion: Motion | None) -> Channel:
        kind = driver(sensor.chip)
        bus: Bus
        edges = polled_instead = None
        if sensor.emulate is not None:
            place = "emulator"
            bus = self.emulators[sensor.name] = self._emulate(sensor, sensor.emulate, motion)
            edges = None if sensor.drdy_pin is None else self.emulators[sensor.name].edges()
        elif issubclass(kind, SerialChip):
            place = str(sensor.port)
            bus = SerialBus(place, kind.baud)
        else:
            place = "/dev/spidev{}.{}".format(*sensor.spi_address())
            bus = SpidevBus(*sensor.spi_address(), kind.spi_mode, sensor.spi_hz or kind.spi_hz)
            if kind.uses_edges and sensor.drdy_pin is None:
                # Not refused, because files of the first release may lack it.
                polled_instead = "drdy_pin is not set; wire DRDY and set it"
            try:
                edges = None if sensor.drdy_pin is None else open_edges(sensor.drdy_pin)
            except HardwareError as error:
                polled_instead = str(error)
        self._opened += [bus] if edges is None else [bus, edges]
        chip = kind(bus, self._clock, sensor.chip_config(), edges)
        return Channel(chip, place, self._clock, polled_instead)

    def _emulate(
        self, sensor: SensorSettings, emulation: Emulation, motion: Motion | None
    ) -> EmulatedChip:
        from yure_hal.emulators.base import emulator
        from yure_hal.emulators.motion import at_rest

        return emulator(sensor.chip)(
            self._clock,
            motion or at_rest,
            sensor.chip_config(),
            emulation.clock_error_ratio,
            emulation.noise_ratio,
            # With the name in it, no two sensors have the same noise.
            seed=emulation.seed << 32 | zlib.crc32(sensor.name.encode()),
        )
