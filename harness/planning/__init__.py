"""From a request to jobs: protocols, splits, leaks and keys."""
