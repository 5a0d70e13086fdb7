"""Estimate a machine's errors, and all else that a campaign leaves unknown, in one adjustment."""
