"""What series share in a fit: the contract, `Sharing`, and a file for each joint fit."""
