"""Stand-ins for the packages gpiod 2 and RPi.GPIO, which need a Pi's kernel devices."""

from contextlib import nullcontext
from types import SimpleNamespace as Namespace


class Gpiod:
    """`labels` maps each device's name to its chip's label; the files are made in `folder`."""

    line = Namespace(
        Value=Namespace(INACTIVE="inactive", ACTIVE="active"),
        Direction=Namespace(INPUT="input", OUTPUT="output"),
        Bias=Namespace(PULL_UP="pull-up"),
        Edge=Namespace(FALLING="falling"),
    )
    LineSettings = Namespace

    def __init__(self, folder, labels):
        self.labels = {str(folder / name): label for name, label in labels.items()}
        self.path, self.config, self.busy = None, {}, set()
        self.values, self.edges_ns, self.broken = {}, [], False
        for name in labels:
            (folder / name).touch()

    def Chip(self, path):
        return nullcontext(Namespace(get_info=lambda: Namespace(label=self.labels[path])))

    def request_lines(self, path, consumer, config):
        if self.busy & config.keys():
            raise OSError(16, "Device or resource busy")
        self.path = path
        self.config |= config
        self.values |= {pin: s.output_value for pin, s in config.items() if s.direction == "output"}
        return self

    def set_value(self, pin, value):
        if self.broken:
            raise OSError(19, "No such device")
        self.values[pin] = value

    def wait_edge_events(self, timeout):
        assert timeout == 0
        if self.broken:
            raise OSError(19, "No such device")
        return bool(self.edges_ns)

    def read_edge_events(self):
        batch, self.edges_ns = self.edges_ns[:16], self.edges_ns[16:]
        return [Namespace(timestamp_ns=edge_ns) for edge_ns in batch]

    def release(self):
        self.path = None


class RpiGpio:
    BCM, OUT, LOW = 11, 0, 0

    def __init__(self, pi5=False):
        self.pi5, self.numbering, self.levels = pi5, None, {}

    def setmode(self, numbering):
        self.numbering = numbering

    def setup(self, pins, direction, initial):
        if self.pi5:
            raise RuntimeError("Cannot determine SOC peripheral base address")
        self.levels = dict.fromkeys(pins, initial)

    def output(self, pin, level):
        self.levels[pin] = level

    def cleanup(self, pins):
        self.levels = {}
