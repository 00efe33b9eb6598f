"""Payoffs, options and models, as frozen values that check themselves."""
