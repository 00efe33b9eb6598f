"""B-spline spaces: knots, bases, quadrature and refinement."""
