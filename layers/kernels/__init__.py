"""Compiled code for a CPU, and the TensorFlow operations that call it."""
