"""A script that relays one motion-capture system to a loopback port, as JSON datagrams.

It needs a process of its own: `motioncapture.connect` holds the interpreter lock and waits for ever on a
server that does not answer, `waitForNextFrame` has no time limit, and the library writes to the terminal.
"""

import faulthandler
import json
import os
import socket
import sys
import threading
from typing import Any

CONNECT_LIMIT_S = 10


def _exit_with_parent() -> None:
    sys.stdin.read()
    os._exit(0)


def _frame(bodies: dict[str, Any], wanted: str | None) -> dict[str, Any]:
    """Hidden bodies are absent from `bodies`. Positions are in metres for every system."""
    frame: dict[str, Any] = {"bodies": [name[:60] for name in bodies][:50]}
    alike = [name for name in bodies if wanted is not None and name.lower() == wanted.lower()]
    if alike:
        body = bodies[wanted if wanted in alike else alike[0]]
        q = body.rotation
        frame |= {"position": body.position.tolist(), "quaternion": [q.w, q.x, q.y, q.z]}
    return frame


def main() -> None:
    job = json.loads(sys.stdin.readline())
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    out, parent = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), tuple(job["parent"])
    try:
        import motioncapture

        # This timer runs without the interpreter lock.
        faulthandler.dump_traceback_later(CONNECT_LIMIT_S, exit=True)
        system = motioncapture.connect(job["system"], job["options"])
        faulthandler.cancel_dump_traceback_later()
        while True:
            system.waitForNextFrame()
            bodies = system.rigidBodies
            # VRPN makes up empty frames, with a server or without.
            if bodies or job["system"] != "vrpn":
                out.sendto(json.dumps(_frame(bodies, job["body"])).encode(), parent)
    except Exception as error:
        out.sendto(json.dumps({"error": str(error)[:200]}).encode(), parent)
    os._exit(1)


if __name__ == "__main__":
    main()
