"""The files that users write: airships, scenarios and missions."""
