"""Decoders that are scikit-learn classifiers over (trials, channels, samples)."""
