"""A trained model at work: from Python, on a live signal, and explained."""
