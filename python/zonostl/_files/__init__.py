"""Bounded reading, text encodings, TOML and JSON, and atomic writing."""
