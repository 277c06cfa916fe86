"""What an engineer deploys or tunes."""
