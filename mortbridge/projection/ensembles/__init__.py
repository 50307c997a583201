"""The ensemble: period and cohort trends that fade to a long-term one, split among the causes."""
