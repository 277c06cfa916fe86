"""Results, confidence limits, and the rule that turns them into verdicts."""
