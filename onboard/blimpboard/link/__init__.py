"""The link: MAVLink in and out."""
