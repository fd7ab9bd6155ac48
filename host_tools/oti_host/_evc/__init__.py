"""The EVC's side of the interface. It shares no code with the firmware's encoders."""
