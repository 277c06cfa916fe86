"""The adversary library, one family a file.

A file lists its SPEC names in ADVERSARIES, and in PROBES the settings that every bound is tried against.
"""
