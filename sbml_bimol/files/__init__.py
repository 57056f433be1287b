"""Reads and writes files: encodings, compression, archives, Antimony and atomic writes."""
