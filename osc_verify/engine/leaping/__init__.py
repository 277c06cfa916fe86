"""Plays a long game many rounds at a time, with the law that it has round by round. docs/leaps.md has the method."""
