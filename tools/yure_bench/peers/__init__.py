"""What a user of each other package would write. These run in a venv of their own."""

import json
import os
from collections.abc import Callable

from yure_bench.timing import best_s

AGAIN = "YURE_BENCH_AGAIN"


def answer(work: Callable[[], object]) -> None:
    """Prints the answer as JSON; if the environment asks, with the seconds of doing it again."""
    print(json.dumps([work(), best_s(work, 2) if AGAIN in os.environ else None]))
