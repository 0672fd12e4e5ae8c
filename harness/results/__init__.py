"""What a run stored, and the statistics and verdicts that follow from it."""
