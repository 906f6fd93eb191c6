"""How much a record may hold. Each limit lies far above real use; docs/files.md lists them."""

MAX_BYTES = 256 * 2**20  # all files of one record together, unpacked
MAX_FILES = 2000
MAX_CHANNELS = 3000
MAX_LINES = 10_000_000
MAX_LINE_BYTES = 2**20
MAX_VALUES = 32_000_000  # channels times samples
MAX_DURATION_S = 25 * 3600  # a day's file runs a little over
MIN_RATE_HZ = 5.0
MAX_RATE_HZ = 20_000.0
