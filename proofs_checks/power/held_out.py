"""False bounds and flawed learners that were written once the search was finished, without sight of it."""

from proofs_checks.helpers.entries import Entry

FALSE: list[Entry] = []
