import json
import re
import shlex

import pytest

from yure.errors import InputError
from yure.model.house import House, Sensor, Storey
from yure_tools import cli, read_record


@pytest.fixture
def save(tmp_path):
    def save(data, name="record.csv"):
        path = tmp_path / name
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return path

    return save


@pytest.fixture
def refusal():
    def refusal(*args, **options):
        with pytest.raises(InputError) as caught:
            read_record(*args, **options)
        return str(caught.value)

    return refusal


class Command:
    """Runs a command in this process, which spares the start-up."""

    def __init__(self, capsys):
        self._capsys = capsys

    def json(self, *args):
        status = cli.main([*map(str, args), "--json"])
        out, err = self._capsys.readouterr()
        assert status == 0, err
        return json.loads(out)

    def refuses(self, *args):
        assert cli.main(list(map(str, args))) == 2
        (line,) = self._capsys.readouterr().err.splitlines()
        return line

    def advice(self, *args):
        """The flags that the refusal gives as its example."""
        example = re.search(r"(?:as in|give|:) (--.*?)(?:\.$|\. |$| for | \()", self.refuses(*args))
        return shlex.split(example[1])


@pytest.fixture
def command(capsys):
    return Command(capsys)


@pytest.fixture
def house():
    """A house with these sensors, one to a level; a name stands for a plain sensor."""

    def house(*sensors):
        made = [Sensor(s, level) if isinstance(s, str) else s for level, s in enumerate(sensors)]
        return House("test", "wood", (Storey(3.0),) * max(len(made) - 1, 1), tuple(made))

    return house
