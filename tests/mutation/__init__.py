"""Mutation testing of the firmware: mutmut's operators, under a runner that is sparing of the processor.

mutmut's own runner changes no module-level table or constant and no decorated function. In this firmware
those are the state tables, the limits and the viper code.
"""
