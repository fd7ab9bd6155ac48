from functools import partial

import pytest

from oti_host._trackside.line import Direction
from support.moving_block import Rig


@pytest.fixture(params=Direction, ids=lambda direction: direction.name)
def make(request):
    return partial(Rig, request.param)


@pytest.fixture
def rig(make):
    return make()
