"""Networks that belong to none of our papers. Each imports Keras only when it is built."""
