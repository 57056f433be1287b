"""Bytes in and out: encodings, compression, archives, Antimony and atomic writes."""
