"""A CNN with the local reparameterization trick, for motor imagery (Huang et al.)."""
