"""The ground station: link, pose sources, missions and the flight itself."""
