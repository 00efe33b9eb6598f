"""Prices and Greeks to a tolerance: choosing the domain, the knots and the steps."""
