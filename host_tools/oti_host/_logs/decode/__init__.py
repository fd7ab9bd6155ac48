"""Raw bytes from an EVC link or the OCN, field by field. It shares no code with the firmware."""
