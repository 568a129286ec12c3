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
    from blimpctl.cli.app import app

    try:
        app(prog_name="blimpctl")
    except BlimpError as error:
        sys.exit(f"error: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"error: {place}{error.strerror or error}")
