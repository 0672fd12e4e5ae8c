"""FB-Sinc-ShallowNet with EMD-based augmentation, for motor imagery (Chen, Yi and Wang)."""
