"""Marking the blinks and artifacts of a whole recording: our network, and MNE's detector."""
