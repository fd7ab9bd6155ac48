"""The bench, simulated and live, with its judge, campaigns and timeline."""
