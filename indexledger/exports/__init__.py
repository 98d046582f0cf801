"""Exports: an index's evidence or the whole log, as a file that proves itself."""
