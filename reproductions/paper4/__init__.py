"""Paper 4: a wide residual 1-D CNN for visual object recognition (Bagchi and Bathula)."""
