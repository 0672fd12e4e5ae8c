"""The commands: parsing and printing only. Each imports what it needs when it runs, so `--help` is quick."""

__all__: list[str] = []
