"""The base of every result, and its JSON form."""

import math
from typing import Any

import msgspec
import numpy as np

from yure.wording.notes import Note


class Values(msgspec.Struct, frozen=True, omit_defaults=True):
    """JSON uses the attribute names; a summary uses the short `field(name=...)` ones."""


def as_json(value: Any, lang: str = "en") -> Any:
    """Plain lists, dicts and numbers: notes become sentences, and NaN becomes None."""
    if isinstance(value, Note):
        return value.text(lang)
    if isinstance(value, msgspec.Struct):
        value = msgspec.structs.asdict(value)
    elif isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: as_json(item, lang) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item, lang) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value
