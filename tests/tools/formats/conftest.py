import pytest

from yure.errors import InputError
from yure.model.house import House, Sensor, Storey
from yure_tools.formats import read_record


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


@pytest.fixture
def house():
    """A house with these sensors, one to a level; a name stands for a plain sensor."""

    def house(*sensors):
        made = [Sensor(s, level) if isinstance(s, str) else s for level, s in enumerate(sensors)]
        return House("test", "wood", (Storey(3.0),) * max(len(made) - 1, 1), tuple(made))

    return house
