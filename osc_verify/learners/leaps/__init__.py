"""What each learner tells the engine so that it can take many rounds at once. docs/leaps.md has the method."""
