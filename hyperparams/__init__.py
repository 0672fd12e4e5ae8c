"""HyperOpt searches: one search space for each paper, and the loop that explores it."""

__all__: list[str] = []
