"""Reads files, as people save them, into tables of canonical text."""

from indexledger.files.levels import read_levels
from indexledger.files.options import ReadOptions
from indexledger.files.reading import Reading, read

__all__ = ["ReadOptions", "Reading", "read", "read_levels"]
