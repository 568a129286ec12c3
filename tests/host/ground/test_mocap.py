"""The relay process that holds the motioncapture library."""

import importlib.util
import os
import sys
from contextlib import closing

import pytest

from blimpctl.config.pose import Pose
from blimpctl.errors import BlimpError
from blimpctl.ground.address import LOOPBACK, listen
from blimpctl.ground.sources import mocap, open_source, wait_for_pose
from blimpctl.ground.sources.mocap import library_options
from tests.support.ground import ANY_PORT, PATIENCE_S, until

# A library whose first process crashes, and whose second streams two bodies.
STAND_IN = """
import array, os, pathlib, signal, time, types

def connect(system, options):
    crashed = pathlib.Path(__file__).with_name("crashed")
    if not crashed.exists():
        crashed.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    turn = types.SimpleNamespace(w=1.0, x=0.0, y=0.0, z=0.0)
    body = types.SimpleNamespace(position=array.array("d", [1, 2, 3]), rotation=turn)
    bodies = {"Blimp": body, "wand": None}
    return types.SimpleNamespace(waitForNextFrame=lambda: time.sleep(0.01), rigidBodies=bodies)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in ends itself with a signal")
def test_a_crash_is_named_and_the_relay_is_started_again(tmp_path, monkeypatch):
    (tmp_path / "motioncapture.py").write_text(STAND_IN)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr(mocap, "RETRY_S", 0.1)
    with closing(open_source(Pose(source="vicon", address=LOOPBACK, body="blimp", frozen_s=0))) as source:
        until(lambda: source.read(0.02) is None and "library crashed (Killed" in source.problem())
        assert wait_for_pose(source, PATIENCE_S).position == (1, -2, -3)
        assert "crashed" not in source.problem()
    assert source._source._worker.poll() is not None


@pytest.mark.skipif(importlib.util.find_spec("motioncapture") is None, reason="needs the mocap extra")
def test_vrpn_with_no_server_does_not_blame_the_name():
    with listen(ANY_PORT) as deaf:
        pose = Pose(source="vrpn", address="{}:{}".format(*deaf.getsockname()), body="blimp")
        with closing(open_source(pose)) as source:
            deaf.settimeout(PATIENCE_S)
            deaf.recv(100)
            with pytest.raises(BlimpError, match="no VRPN server answers"):
                wait_for_pose(source, 0.5)


def test_options_are_spelt_as_the_library_reads_them():
    assert library_options("vicon", "localhost:801", {"enable_objects": True}) == {
        "hostname": "127.0.0.1:801",
        "enable_objects": "true",
    }
    assert library_options("qualisys", "127.0.0.1:22223", {}) == {"hostname": LOOPBACK, "port": "22223"}
    with pytest.raises(BlimpError, match="needs address"):
        open_source(Pose(source="vrpn"))
    with pytest.raises(BlimpError, match="always arrives in metres"):
        open_source(Pose(source="vicon", address=LOOPBACK, units="mm"))
