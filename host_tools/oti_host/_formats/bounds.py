"""The largest train that the product takes. Not read from the firmware, which is judged against these."""

MAX_UNITS = 128
MAX_LENGTH_M = 4095
MAX_TOLERANCE_M = 20
MAX_TOLERANCE_MM = 1000 * MAX_TOLERANCE_M
MAX_LABEL = 40  # characters of a consist's name, as a unit carries it
