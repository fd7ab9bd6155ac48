import json

from support.boards import config_file, installed, lay_out, on, tree

FAULT = b'OTIFAULT1 boot=7 cause=crash error=ValueError\nTraceback:\n  File "x.py"\nValueError: \x1b[2J\xff\n'


def test_a_blank_board(bare):
    result = on(bare, "info")
    assert "Firmware    none" in result.stdout
    assert "no configuration" in result.stdout
    assert "Last fault  none" in result.stdout


def test_version_identity_and_last_fault_are_read_and_nothing_is_written(bare, tmp_path, new):
    config = config_file(tmp_path, "Zug ä [b]", 10, unknown_timeout_ms=8000)
    files = installed(new[0], config.read_bytes()) | {"fault": FAULT}
    lay_out(bare.flash, files)
    text = on(bare, "info").stdout
    for line in (
        f"Firmware    2.0.0 (build {new[0].manifest.build}) in /fw_a",
        "Files       all match the manifest",
        "Unit        Zug ä [b].1, one of two in its consist",
        "Identifier  02:00:00:00:00:0a",
        "Settings    unknown_timeout_ms=8000",
        "Length      75.400 m, tolerance 0.100 m, SIL tag 2",
        "Last fault  boot=7 cause=crash error=ValueError",
        "            ValueError: \\x1b[2J\ufffd",
    ):
        assert line in text.split("\n")
    facts = json.loads(on(bare, "info", "--json").stdout)
    assert (facts["configuration"]["length_mm"], facts["fault"]["fields"]["boot"]) == (75400, "7")
    assert tree(bare.flash) == files


def test_damage_is_named(bare, tmp_path, new):
    files = installed(new[0], config_file(tmp_path).read_bytes().replace(b"75400", b"15400"))
    del files["main.py"]
    lay_out(bare.flash, files | {"fw_a/oti/unit.mpy": b"M", "fault": b"\0\0"})
    text = on(bare, "info").stdout
    assert "DAMAGED: main.py, fw_a/oti/unit.mpy" in text
    assert "Length      DAMAGED configuration (line 2: the checksum does not match)" in text
    assert "15.4" not in text
    assert "Last fault  in an unknown format" in text

    (bare.flash / "fw_a/manifest.json").write_text("[")
    assert "DAMAGED: fw_a/manifest.json" in on(bare, "info").stdout
