"""Seeded benchmarks. Every result is a ratio within one run."""
