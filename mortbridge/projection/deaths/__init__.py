"""Numbers of deaths: those in excess of a past trend, and those that a forecast gives a population."""
