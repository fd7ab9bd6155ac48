"""A unit's two functions, as bits in a set of the broken ones. Wired and radio frames carry these values."""

OTI_I, OTI_L = 1, 2
