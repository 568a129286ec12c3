import json
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.writer import Writer
from pymavlink.dialects.v20 import common

from blimpctl.errors import BlimpError
from blimpctl.frames import from_euler, rotate
from blimpctl.logs import columns, container, writer
from blimpctl.logs.mcapfile import CUT_OFF, LogWriter, read_log, write_run
from tests.support.rig import KEY
from tests.support.runs import made_up_run

DATA = Path(__file__).parent / "data"
MAV = common.MAVLink(None, 1, 1)


def everything_in(path):
    """All that a reader can get out of the file, with the raw frames decoded."""
    with open(path, "rb") as file:
        reader = make_reader(file)
        text = [str(record.metadata).encode() for record in reader.iter_metadata()]
        text += [message.data for _, _, message in reader.iter_messages()]
    return b"".join(text + [data for _, _, data in read_log(path).flights[0].frames])


@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_run_comes_back_as_it_went_in(tmp_path):
    run = made_up_run(name="ünïcode")
    run.flights[0].frames = [(-0.5, "up", b"\xfd\x00\xff"), (0.25, "down", bytes(range(256)))]
    run.flights[1].disarmed_s = 4.5
    run.flights[1].events = [(1.5, 'said "x"\n')]
    run.flights[2].reference[3] = np.nan, np.inf, -np.inf
    write_run(tmp_path / "log.mcap", run)
    back = read_log(tmp_path / "log.mcap")
    assert replace(back, flights=[]) == replace(run, flights=[])
    run.flights[2].reference[3] = np.nan
    for before, after in zip(run.flights, back.flights, strict=True):
        np.testing.assert_allclose(columns.matrix(after), columns.matrix(before), atol=1e-6)
        np.testing.assert_allclose(after.t, before.t, atol=1e-9)
        for name in ("delta", "score", "steps", "disarmed_s", "label", "events", "frames"):
            assert getattr(after, name) == getattr(before, name)


def test_stored_version_1_logs_still_open():
    simulated = read_log(DATA / "sim-v1.mcap")
    assert (simulated.kind, simulated.seed, len(simulated.flights)) == ("sim", 7, 2)
    assert simulated.score.norm == pytest.approx(0.3)
    assert simulated.flights[0].error[5] == pytest.approx([0.1, 0, 0], abs=1e-6)
    flown = read_log(DATA / "fly-v1.mcap")
    assert (flown.kind, flown.controller, flown.flights[0].thrust.shape[1]) == ("fly", "tracking", 4)
    assert np.nanmean(flown.flights[0].position, axis=0) == pytest.approx([0, 0, -2], abs=0.02)
    assert flown.score.norm < 0.05


@pytest.mark.parametrize("kind", ["sim", "fly"])
def test_every_topic_is_what_foxglove_and_plotjuggler_read(tmp_path, flown, kind):
    """They need the summary section, a schema on every channel, and strict JSON that fits it."""
    run = made_up_run()
    run.flights[0].position[1] = np.nan
    write_run(tmp_path / "log.mcap", run)
    with open(tmp_path / "log.mcap" if kind == "sim" else flown.path, "rb") as file:
        reader = make_reader(file, validate_crcs=True)
        topics = {channel.topic for channel in reader.get_summary().channels.values()}
        for schema, channel, message in reader.iter_messages():
            assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
            values = json.loads(message.data, parse_constant=pytest.fail)
            assert values.keys() == json.loads(schema.data)["properties"].keys()
    assert (
        "/flight3/state" if kind == "sim" else "/flight1/mavlink/down/DEBUG_FLOAT_ARRAY/control"
    ) in topics


@pytest.mark.parametrize("kind", ["sim", "fly"])
def test_foxglove_gets_its_own_schemas_with_z_up(tmp_path, flown, kind):
    run = made_up_run()
    run.flights[0].quaternion[:] = from_euler(0.2, -0.3, 1.0)
    run.flights[0].position[:, 2], run.flights[0].events = -2, [(1.0, "DISARMED: pose lost")]
    write_run(tmp_path / "log.mcap", run)
    path = tmp_path / "log.mcap" if kind == "sim" else flown.path
    with open(path, "rb") as file:
        messages = list(make_reader(file).iter_messages())
    last = {(s.name, c.topic.removeprefix("/flight1/")): json.loads(m.data) for s, c, m in messages}
    transform, log = last["foxglove.FrameTransform", "tf"], last["foxglove.Log", "log"]
    assert last["foxglove.PoseInFrame", "pose"]["pose"]["orientation"] == transform["rotation"]
    assert last["foxglove.SceneUpdate", "scene"]["entities"][0]["frame_id"] == transform["child_frame_id"]
    assert "DISARMED" in log["message"] and log["level"] == (4 if kind == "sim" else 2)

    flight = read_log(path).flights[0]
    to_enu, to_frd = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.diag([1, -1, -1])
    place, turn = (
        [transform["translation"][key] for key in "xyz"],
        [transform["rotation"][key] for key in "wxyz"],
    )
    assert place == pytest.approx(to_enu @ flight.position[-1], abs=0.02)
    np.testing.assert_allclose(
        rotate(turn, np.eye(3)), rotate(flight.quaternion[-1], to_frd) @ to_enu, atol=0.02
    )


def test_keys_and_passwords_stay_out(tmp_path, flown):
    held = everything_in(flown.path)
    assert b"test flight" in held
    assert not any(secret in held for secret in (b"hunter2", KEY, KEY.hex().encode()))

    log = LogWriter(tmp_path / "log.mcap", "fly", "x", read_log(flown.path).config)
    beat = MAV.heartbeat_encode(7, 0, 0, 0, 0, 3).pack(MAV)
    log.frame(0.0, "up", beat + MAV.setup_signing_encode(1, 1, KEY, 1).pack(MAV) + beat)
    log.close()
    assert read_log(log.path).flights[0].frames == [(0.0, "up", beat + beat)]
    assert b"secret_key" not in everything_in(log.path)


def test_a_log_cut_or_damaged_anywhere_opens_or_says_why(tmp_path):
    whole, path = (DATA / "fly-v1.mcap").read_bytes(), tmp_path / "cut.mcap"
    all_frames, opened = read_log(DATA / "fly-v1.mcap").flights[0].frames, []
    for length in range(0, len(whole), len(whole) // 40):
        for data in (
            whole[:length],
            whole[:length] + bytes(4096),
            whole[:length] + b"\xff" * 9 + whole[length + 9 :],
        ):
            path.write_bytes(data)
            try:
                flight = read_log(path).flights[0]
            except BlimpError as error:
                assert "cut.mcap" in str(error) and length < whole.index(
                    b"\x28\xb5\x2f\xfd"
                )  # the first zstd chunk
                continue
            assert set(flight.frames) <= set(all_frames)
            assert len(flight.frames) == len(all_frames) or flight.events[-1][1] == CUT_OFF
            opened.append(len(flight.frames))
    assert len(set(opened)) > 3


CHILD = """
import os, resource, signal, sys, time
from blimpctl.config.airship import load_airship
from blimpctl.logs import writer
writer.FLUSH_S = 0.01
config = {"airship": load_airship("reference").model_dump(mode="json")}
log = writer.LogWriter(sys.argv[1], "fly", "x", config)
if sys.argv[2] == "full":
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))
t = 0.0
while not log.error:
    t += 0.01
    log.event(t, os.urandom(50).hex())
    time.sleep(0.0005 if t > 0.1 else 0.02)
    if sys.argv[2] == "kill" and os.path.getsize(sys.argv[1]) > 20_000:
        os.kill(os.getpid(), signal.SIGKILL)
log.frame(t, "up", b"still no exception")
log.close()
print(log.error)
"""


@pytest.mark.parametrize("fate", ["kill", "full"])
def test_a_log_outlives_a_kill_and_a_full_disk(tmp_path, fate):
    child = subprocess.run(
        [sys.executable, "-c", CHILD, tmp_path / "log.mcap", fate], capture_output=True, text=True
    )
    assert (child.returncode, child.stderr) == (-9 if fate == "kill" else 0, "")
    assert fate == "kill" or "logging stopped: File too large" in child.stdout
    events = read_log(tmp_path / "log.mcap").flights[0].events
    assert len(events) > 5 and events[-1][1] == CUT_OFF


def test_a_stalled_disk_holds_up_nobody(tmp_path, monkeypatch):
    stalled, released = threading.Event(), threading.Event()
    monkeypatch.setattr(writer.os, "fsync", lambda _: stalled.set() or released.wait())
    monkeypatch.setattr(writer, "_BACKLOG", 100)
    log = LogWriter(tmp_path / "log.mcap", "fly", "x", {})
    stalled.wait()
    for step in range(1000):
        log.frame(step, "up", b"x")
    assert "does not keep up" in log.error
    released.set()
    log.close()


def test_a_flight_never_overwrites_an_earlier_log(tmp_path):
    (tmp_path / "log.mcap").write_text("earlier")
    with pytest.raises(BlimpError, match="exists"):
        LogWriter(tmp_path / "log.mcap", "fly", "x", {})
    assert (tmp_path / "log.mcap").read_text() == "earlier"


def test_files_that_are_not_ours_say_so(tmp_path, monkeypatch):
    path = tmp_path / "log.mcap"

    def refusal():
        with pytest.raises(BlimpError) as caught:
            read_log(path)
        return str(caught.value)

    assert "No such file" in refusal()
    path.write_text("time,x\n")
    assert "not an MCAP log" in refusal()
    foreign = Writer(str(path))
    foreign.start()
    foreign.add_message(foreign.register_channel("/imu", "cdr", 0), 0, b"", 0)
    foreign.finish()
    assert "not one that blimpctl wrote" in refusal()
    with monkeypatch.context() as future:
        future.setattr(container, "VERSION", 2)
        write_run(path, made_up_run())
    assert "version 2 log" in refusal()
    with path.open("r+b") as file:
        file.truncate(container.FILE_LIMIT_BYTES + 1)
    assert "limit of 1 GiB" in refusal()
