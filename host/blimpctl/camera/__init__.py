"""Pose from one webcam and printed tags."""

import os

from blimpctl.errors import BlimpError

# OpenCV and FFmpeg would write over the flight console. Their failures are reported in our own words.
os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")
os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")

try:
    import cv2
except ModuleNotFoundError:
    raise BlimpError("the webcam needs the `camera` extra: pip install opencv-python") from None
except ImportError as error:
    raise BlimpError(f"OpenCV does not load: {error}. On Debian: apt install libgl1 libglib2.0-0") from None

# The pictures are too small for threads to pay, and the other cores are the ground station's.
cv2.setNumThreads(1)
