"""The result of a fit: its class, its labelled variables and its notes."""
