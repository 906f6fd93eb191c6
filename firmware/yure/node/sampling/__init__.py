"""From a chip's bus to samples on an even grid.

    chip ─→ channel ─→ poller ─ batches ─→ track ─→ sampler ─→ blocks
            sample clock                   screening

The left half only moves bytes and keeps time, in a process of its own on a real node. The right
half does the arithmetic. Times named `*_s` are monotonic; sample numbers count a chip's own
samples; a grid index counts the samples of the common grid.
"""
