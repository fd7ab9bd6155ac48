"""The firmware's pin map, read without its package, which needs a board."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import oti

pinmap = SimpleNamespace(**runpy.run_path(str(Path(oti.__file__).with_name("board") / "pinmap.py")))
