import re
import shutil

import pytest

from blimpctl import BlimpError, load_airship, load_scenario
from blimpctl.config.base import DATA, bundled_names
from blimpctl.config.core import core_config
from blimpctl.config.edit import update_toml
from blimpctl.config.starter import write_starter


@pytest.fixture
def pair(tmp_path):
    return write_starter(str(tmp_path / "Möwe"))


def edited(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")
    return path


def test_every_bundled_file_loads_under_its_own_name():
    assert [load_airship(name).name for name in bundled_names("airship")] == [
        "bicopter",
        "disc",
        "gondola",
        "large",
        "reference",
        "small",
    ]
    assert [load_scenario(name).name for name in bundled_names("scenario")] == bundled_names("scenario")


def test_the_starter_scenario_finds_its_airship_from_any_folder(pair):
    assert load_scenario(pair[1]).airship == load_airship(pair[0])


def test_init_never_overwrites(pair):
    pair[0].unlink()
    with pytest.raises(BlimpError, match="exists already"):
        write_starter(str(pair[0]))
    assert not pair[0].exists()


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("length_m", "lenght_m", "envelope: unknown key 'lenght_m'; did you mean 'length_m'?"),
        ("length_m", "length", "did you mean 'length_m'?"),
        ("length_m = 3.35", "", "envelope.length_m: is missing"),
        ("3.35", "3,35", "write decimals with a point"),
        ("3.35", "3.35 m", "leave the unit out"),
        ("3.35", "335", "envelope.length_m: should be less than or equal to 50 (got 335)"),
        ("3.35", "nan", "envelope.length_m: should be a finite number"),
        ("3.35", "true", "'length_m' needs a number"),
        ("3.35", "1", "are they swapped?"),
        ("[0, 0, 0.2]", "[0, 0, -0.2]", "z points down"),
        ("[0.6, 0.9, 0]", "[0.6, 0.9]", "engines[2].position_m: has too few values"),
        ("[0.6, 0.9, 0]", "[600, 900, 0]", "engines[2].position_m: far outside the airship"),
        ("# dry_kg = 5.1", "dry_kg = 1.65", "mass.dry_kg: an envelope of this size lifts about 5.1 kg"),
        ("min_us = 1000", "min_us = 2100", "engines[1].esc: needs min_us <"),
        ('"tracking"  ', '"trakcing"  ', "control.controller: should be 'tracking', 'paper' or 'pid'"),
        ('"tracking"  ', "“tracking”  ", "use straight quotes"),
        ("[estimator]", "[control.paper]\nrho = [1, 1, 1, 1, 1, 1]\n[estimator]", "control.paper: rho_v"),
        ("[estimator]", "[control.paper]\ndelta = [0.2, 1, 0.01]\n[estimator]", "delta_k"),
        ("version = 1", "version = 2\nwings = 4", "format version 2 is newer"),
    ],
)
def test_a_mistake_is_placed_and_explained(pair, old, new, said):
    with pytest.raises(BlimpError, match=re.escape(said)) as caught:
        load_airship(edited(pair[0], old, new))
    assert str(caught.value).startswith(str(pair[0]))


def test_a_misspelt_bundled_name_gets_a_suggestion():
    with pytest.raises(BlimpError, match="did you mean 'figure-eight'"):
        load_scenario("figure-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_saved_by_notepad_is_the_same_airship(pair, encoding):
    expected, text = load_airship(pair[0]), pair[0].read_text(encoding="utf-8")
    text = (
        text.replace("[envelope]", "[Envelope]").replace("length_m", "Length_M").replace('"pico" ', '"Pico" ')
    )
    pair[0].write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_airship(pair[0]) == expected


def test_a_huge_or_binary_file_is_refused(tmp_path):
    (tmp_path / "big.toml").write_bytes(b"#" * (2**20 + 1))
    (tmp_path / "binary.toml").write_bytes(bytes(range(256)))
    for name, said in (("big.toml", "limit of 1 MiB"), ("binary.toml", "not a text file")):
        with pytest.raises(BlimpError, match=said):
            load_airship(tmp_path / name)


def test_a_full_m_hat_reaches_the_core(pair):
    rows = [[10.0 * (i == j) for j in range(6)] for i in range(6)]
    rows[0][4] = rows[4][0] = -0.3
    config = core_config(
        load_airship(edited(pair[0], "[estimator]", f"[control.paper]\nm_hat = {rows}\n[estimator]"))
    )
    assert (config["model"]["m_hat"], config["params"]["PAP_M_HAT"]) == (rows, 1)


def test_an_update_keeps_every_comment(pair):
    def comments():
        return re.findall("#.*", pair[0].read_text(encoding="utf-8"))

    before = comments()
    curve = {"polynomial": [0, 0.1, 1.4]}
    changes = {
        ("control", "tracking", "yaw_bw"): 0.7,
        ("engines", 1, "servo", "centre_us"): 1510,
        ("engines", 0, "thrust_curve"): curve,
    }
    update_toml(pair[0], changes)
    airship = load_airship(pair[0])
    assert core_config(airship)["params"]["TRK_YAW_BW"] == 0.7
    assert airship.engines[1].servo.centre_us == 1510
    assert airship.engines[0].thrust_curve.for_core() == curve
    assert comments() == before


def test_a_bad_update_changes_nothing(tmp_path):
    file = shutil.copy(DATA / "airships" / "small.toml", tmp_path)
    with pytest.raises(BlimpError, match="yaw_bw"):
        update_toml(file, {("control", "tracking", "yaw_bw"): -1})
    assert load_airship(file) == load_airship("small")
