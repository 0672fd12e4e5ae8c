def exhibits(run):
    return iter(())
