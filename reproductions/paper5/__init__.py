"""Marking blinks and global artifacts in continuous EEG (Komisaruk and Nikulchev)."""
