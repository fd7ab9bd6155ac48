from oti.evc import profile as unit
from oti_host._evc.profile import INPUT, Profile


def mask(bits):
    return sum(1 << bit for bit in bits)


def test_the_unit_and_the_emulator_assume_the_same():
    assert unit.BIT_0_IS_LEAST_SIGNIFICANT
    assert unit.INPUT_PACKET == INPUT
    assert Profile() == Profile(
        byte_order={">": "big", "<": "little"}[unit.BYTE_ORDER],
        payload_size=unit.PACKET_SIZE,
        sil_offset=unit.SIL_TAG_OFFSET,
        length_valid_mask=mask(unit.LENGTH_VALIDITY_BITS),
        integrity_valid_mask=mask(unit.INTEGRITY_VALIDITY_BITS),
        consist_valid_mask=mask(unit.CONSIST_VALIDITY_BITS),
        smi_base=unit.SMI_BASE,
        consist_id=unit.CONSIST_ID,
        topology_counter=unit.TOPOLOGY_COUNTER,
        version_major=unit.USER_DATA_VERSION[0],
        version_minor=unit.USER_DATA_VERSION[1],
        n_rxsafe=unit.N_RXSAFE,
    )
