"""The code of a user's own model, from a file or a notebook, in a form that travels with each job."""
