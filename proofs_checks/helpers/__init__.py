"""What several claims share. Nothing here states a result."""
