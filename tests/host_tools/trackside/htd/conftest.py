import pytest

from oti_host._trackside.line import Direction
from support.htd import Scene


@pytest.fixture(params=Direction, ids=["up", "down"])
def scene(request):
    """Makes a scene, once for each direction. A test must check each transition that it is marked with."""
    scenes = []

    def make(**options):
        scenes.append(Scene(request.param, **options))
        return scenes[-1]

    yield make
    marked = {name for mark in request.node.iter_markers("requirement") for name in mark.args if "#" in name}
    assert marked <= {cause for made in scenes for cause in made.causes}
