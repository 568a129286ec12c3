"""The `blimpctl` command."""

import os
import sys

from blimpctl.errors import BlimpError


def main() -> None:
    # The work is spread over processes, and no matrix here is large enough for threads to pay.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy console cannot show δ or µ
    try:
        _run()
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except BlimpError as error:
        sys.exit(f"error: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"error: {place}{error.strerror or error}")


def _run() -> None:
    from blimpctl.cli.app import app

    try:
        app(prog_name="blimpctl")
    finally:
        if sys.stdout is not None:
            sys.stdout.flush()
