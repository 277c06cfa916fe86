"""Errors, files, compiling and plug-ins: what every other layer may use."""
