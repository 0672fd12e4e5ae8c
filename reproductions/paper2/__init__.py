"""CN-EEGNet, for the P300 of people who walk (Cichy, Lukos, Alam, Bradford and Wymbs)."""
