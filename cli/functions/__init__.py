"""`compare`, `reproduce` and `tune` as Python functions. The commands of those names call them."""
