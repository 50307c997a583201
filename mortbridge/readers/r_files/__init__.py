"""What it takes to open R's files beyond what the package rdata does."""
