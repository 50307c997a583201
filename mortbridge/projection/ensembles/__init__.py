"""The ensemble: an average of trends for the total, split among the causes."""
