"""Hybrid Train Detection. Bare clause numbers are those of EUG 16E042, version 2-."""

from oti_host._trackside.htd.options import Options, RadioHole, Timer
from oti_host._trackside.htd.trackside import HybridTrackside, TrainView
from oti_host._trackside.htd.train import Status

__all__ = ["HybridTrackside", "Options", "RadioHole", "Status", "Timer", "TrainView"]
