"""The pieces of the game: experts, adversaries as data, random streams and the calls on a compiled player."""
