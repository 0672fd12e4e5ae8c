"""A folder of recordings as a data set: by its dataset.toml, by BIDS, or by its file names."""
