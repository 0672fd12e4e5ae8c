"""From recordings to trials, and what is done to their signals: filters, alignment, ICA and EMD."""
