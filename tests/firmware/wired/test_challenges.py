import pytest

from oti.wired.challenges import Challenges
from support.rig import WRAP


def nonce(boot, number):
    return boot.to_bytes(2) + number.to_bytes(4)


def test_a_nonce_is_the_boot_count_and_a_30_bit_number_that_goes_up_by_one():
    challenges = Challenges(0x1_8003, WRAP - 2)
    assert [challenges.issue(0) for _ in range(3)] == [nonce(0x8003, each) for each in (WRAP - 1, 0, 1)]
    assert challenges.nonce == nonce(0x8003, 1)


def test_the_last_128_are_remembered_with_their_times_across_the_wrap():
    challenges = Challenges(1, WRAP - 100)
    nonces = [challenges.issue(1000 + number) for number in range(130)]
    since = [challenges.issued_since(b"at" + each, 2) for each in nonces]
    assert since == [128, 128, *range(127, -1, -1)]
    assert [challenges.left_at(each) for each in since[2:]] == list(range(1002, 1130))


@pytest.mark.parametrize("other", [nonce(2, 6), nonce(1, 7), nonce(1, WRAP + 6)])
def test_any_other_nonce_is_unknown(other):
    challenges = Challenges(1, 5)
    challenges.issue(0)
    assert challenges.issued_since(other, 0) == 128
