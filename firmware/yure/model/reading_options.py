"""What a user may say about a record's files, besides their unit. docs/files.md explains each."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypedDict

ColumnNames: TypeAlias = str | Sequence[str] | Mapping[str, str]


class ReadingOptions(TypedDict, total=False):
    columns: ColumnNames | None
    rate_hz: float | None
    from_s: float | None
    to_s: float | None
    synchronised: bool
    lang: str
