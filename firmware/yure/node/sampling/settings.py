"""The [[sensor]] and [lamp] tables of node.toml."""

import re
from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec
from typing import Annotated

from msgspec import Meta
from msgspec.structs import force_setattr

from yure.parsing.settings import Settings
from yure_hal.chip import ChipConfig
from yure_hal.chips import driver
from yure_hal.clock import Clock
from yure_hal.darken import remember
from yure_hal.emulators.pins import MockButton, MockPins
from yure_hal.gpio import open_edges, open_outputs
from yure_hal.lamp import Lamp
from yure_hal.uart import SerialChip

Pin = Annotated[int, Meta(ge=0, le=27)]
# Checked by hand: msgspec crashes on a union of a constrained number and a tuple of fixed length.
PerAxis = float | tuple[float, float, float]
_SPI1_PINS, _SPI1_SELECTS, _GPS_PINS = (19, 20, 21), (18, 17, 16), (4, 14, 15)


class Emulation(Settings, frozen=True):
    """Its presence makes a sensor an emulated one. Nothing else ever does."""

    record: str | None = None  # a file with the channels NAME_x, NAME_y and NAME_z
    start_utc_s: float | None = None  # when the record begins; by default 5 s after the node
    clock_error_ratio: Annotated[float, Meta(ge=-0.05, le=0.05)] = 0.0
    # A channel without any noise would count as dead.
    noise_ratio: Annotated[float, Meta(ge=0.05, le=1000)] = 1.0
    seed: Annotated[int, Meta(ge=0)] = 0


class SensorSettings(Settings, frozen=True):
    name: Annotated[str, Meta(min_length=1, max_length=40)]
    chip: str = "adxl355"
    spi: str | float = "0.0"  # bus and chip select, as in /dev/spidev0.0
    spi_hz: Annotated[int, Meta(ge=500_000, le=10_000_000)] | None = None
    port: str | None = None  # of a serial chip, as in /dev/serial/by-id/...
    rate_hz: float | None = None  # by default the chip's usual one
    range_g: Annotated[float, Meta(gt=0, le=100)] | None = None
    drdy_pin: Pin | None = None
    channels: tuple[int, int, int] = (0, 1, 2)
    volts_per_g: PerAxis | None = None
    divider: PerAxis = 1.0
    emulate: Emulation | None = None

    def __post_init__(self) -> None:
        force_setattr(self, "chip", self.chip.replace("-", ""))  # Epson writes M-A352
        config = self.chip_config()
        if not all(1e-3 <= volts <= 1e4 for volts in config.volts_per_g or ()):
            raise ValueError("volts_per_g must be from 0.001 to 10000")
        if not all(1e-4 <= ratio <= 1 for ratio in config.divider):
            raise ValueError("divider is output over input, from 0.0001 to 1: write 1/20 as 0.05")
        driver(self.chip).describe(config)
        self._check_link()
        if self.drdy_pin is not None:
            if not driver(self.chip).uses_edges:
                raise ValueError(f"the chip {self.chip} needs no drdy_pin; remove it")
            _check_free(self.drdy_pin)
        if self.emulate and not find_spec(f"yure_hal.emulators.{self.chip.lower()}"):
            raise ValueError(f"the chip {self.chip} has no emulator; remove `emulate`")

    def _check_link(self) -> None:
        self.spi_address()
        if not issubclass(driver(self.chip), SerialChip):
            if self.port is not None:
                raise ValueError(f"the chip {self.chip} is on SPI; remove port, or set `chip`")
        elif self.spi_hz is not None or self.spi_address() != (0, 0):
            raise ValueError(f"the chip {self.chip} is on a serial port; remove spi and spi_hz")
        elif self.emulate is None and not (self.port or "").startswith("/"):
            raise ValueError(f'the chip {self.chip} needs its port, as in port = "/dev/ttyUSB0"')

    def chip_config(self) -> ChipConfig:
        kind = driver(self.chip)
        usual_hz = kind.usual_rate_hz if issubclass(kind, SerialChip) else ChipConfig.rate_hz
        rate_hz = usual_hz if self.rate_hz is None else self.rate_hz
        volts_per_g = None if self.volts_per_g is None else _per_axis(self.volts_per_g)
        return ChipConfig(
            rate_hz, self.range_g, self.channels, volts_per_g, _per_axis(self.divider)
        )

    def spi_address(self) -> tuple[int, int]:
        found = re.fullmatch(r"(?:(?:/dev/)?spidev)?(\d{1,2})\.(\d)", str(self.spi).strip())
        if found is None:
            raise ValueError(f'spi is {self.spi!r}; give the bus and chip select, as in "0.1"')
        return int(found[1]), int(found[2])


class LampSettings(Settings, frozen=True):
    """Battery boards use these defaults, so new cards name other pins. Old cards rely on them."""

    green_pin: Pin = 5
    yellow_pin: Pin = 6
    red_pin: Pin = 13
    buzzer_pin: Pin = 26
    button_pin: Pin | None = None
    emulate: bool = False

    def __post_init__(self) -> None:
        pins = [*self._wiring().values(), self.button_pin]
        if len(set(pins)) < len(pins):
            raise ValueError("two of the lamp's pins are the same; give each its own")
        for pin in filter(None, pins):
            _check_free(pin)

    def open(self, clock: Clock, sensors: Sequence[SensorSettings] = (), gps: bool = False) -> Lamp:
        """Leaves the pins of `sensors` and a `gps` alone, and then has a fault that says so."""
        if self.emulate:
            pins = partial(MockPins, clock=clock)
            return Lamp(self._wiring(), pins, clock, partial(MockButton, clock))
        owners = _pin_owners(sensors, gps)
        wiring = {name: pin for name, pin in self._wiring().items() if pin not in owners}
        remember(list(wiring.values()))
        button = None
        if self.button_pin is not None and self.button_pin not in owners:
            button = partial(open_edges, self.button_pin, button=True)
        clashes = [
            f"GPIO{pin} belongs to {owner}; choose another"
            for pin, owner in owners.items()
            if pin in (*self._wiring().values(), self.button_pin)
        ]
        return Lamp(wiring, open_outputs, clock, button, next(iter(clashes), None))

    def _wiring(self) -> dict[str, int]:
        colours = {"green": self.green_pin, "yellow": self.yellow_pin, "red": self.red_pin}
        return colours | {"buzzer": self.buzzer_pin}


def _pin_owners(sensors: Sequence[SensorSettings], gps: bool) -> dict[int, str]:
    owners = dict.fromkeys(_GPS_PINS if gps else (), "the GPS")
    for sensor in (sensor for sensor in sensors if sensor.emulate is None):
        bus, select = sensor.spi_address()
        pins = [*_SPI1_PINS, *_SPI1_SELECTS[: select + 1]] if bus == 1 else []
        pins += [] if sensor.drdy_pin is None else [sensor.drdy_pin]
        owners |= dict.fromkeys(pins, f"the sensor {sensor.name}")
    return owners


def check_sensors(sensors: Sequence[SensorSettings]) -> None:
    """Raises ValueError if two sensors share a name, a port, a chip select or a pin."""
    taken: dict[str, str] = {}
    for sensor in sensors:
        claims = [f"the name {sensor.name.casefold()!r}"]
        if sensor.emulate is None and sensor.port:
            claims.append(f'port = "{sensor.port}"')
        elif sensor.emulate is None:
            claims.append('spi = "{}.{}"'.format(*sensor.spi_address()))
            claims += [] if sensor.drdy_pin is None else [f"drdy_pin = {sensor.drdy_pin}"]
        for claim in claims:
            if claim in taken:
                raise ValueError(
                    f"sensors {taken[claim]!r} and {sensor.name!r} both have {claim}; change one"
                )
            taken[claim] = sensor.name


def _check_free(pin: int) -> None:
    if 7 <= pin <= 11:
        raise ValueError(f"GPIO{pin} belongs to SPI0; choose another pin, by its BCM number")


def _per_axis(value: PerAxis) -> tuple[float, ...]:
    return value if isinstance(value, tuple) else (value,) * 3
