import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oti.base.shelf import Shelf


@pytest.mark.parametrize("places", [1, 16, 17, 128])
@settings(derandomize=True, deadline=None, max_examples=20)
@given(writes=st.lists(st.tuples(st.integers(0, 127), st.binary(max_size=255))))
def test_it_behaves_as_a_list_of_byte_strings(places, writes):
    shelf, expected = Shelf(places), [b""] * places
    assert list(shelf) == expected
    for place, data in [*((place, b"%d" % place) for place in range(places)), *writes]:
        shelf[place % places] = expected[place % places] = data
    assert list(shelf) == expected
    assert list(shelf.sizes) == [len(data) for data in expected]
