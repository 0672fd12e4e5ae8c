"""Marker files: reading, writing, and folders of recordings that come with them."""

from .formats import holds_markers, read_markers, write_markers
from .marker import Marker, MarkerFile

__all__ = ["Marker", "MarkerFile", "holds_markers", "read_markers", "write_markers"]
