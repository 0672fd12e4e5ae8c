"""Finds the runs of layers in a plain model for which `fused/` has a fast form, and swaps them."""
