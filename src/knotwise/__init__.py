"""B-spline methods for American options, uncertain volatility and obstacle problems."""
