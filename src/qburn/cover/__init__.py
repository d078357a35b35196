"""The cover problem behind graph burning: whole or reduced, and the way back to sequences."""

from qburn.cover.core import Cover, whole_cover

__all__ = ["Cover", "whole_cover"]
