"""A decoder on someone's recordings: its name, its model file, its predictions and its marks."""
