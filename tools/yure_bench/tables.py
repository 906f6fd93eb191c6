"""The accuracy tables, in Markdown."""

from collections.abc import Sequence

import numpy as np


def print_table(heads: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    lines = [list(map(str, row)) for row in (heads, ["---"] * len(heads), *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("| " + " | ".join(map(str.ljust, line, widths)) + " |")


def error_spread(errors: Sequence[float]) -> str:
    """The median size, the 90th percentile of the sizes, and the lowest."""
    if not errors:
        return "none"
    sizes = np.abs(errors)
    ninetieth = np.quantile(sizes, 0.9, method="inverted_cdf")
    return f"{np.median(sizes):.1f} / {ninetieth:.1f} / {min(errors):.0f}"
