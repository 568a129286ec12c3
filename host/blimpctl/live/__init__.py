"""The live 3D view, drawn by Rerun."""

from blimpctl.live.viewer import Snapshot, Viewer, open_viewer

__all__ = ["Snapshot", "Viewer", "open_viewer"]
