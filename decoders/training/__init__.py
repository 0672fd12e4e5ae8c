"""The training loop of every network. Importing either file imports TensorFlow."""
