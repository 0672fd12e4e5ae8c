"""What all papers share: trials -> plan of jobs -> store -> tables, verdicts and report."""

__all__: list[str] = []
