"""Fast forms of stock layers and of whole blocks, with the same weights and results."""
