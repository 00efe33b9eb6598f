# What the thesis states and concludes, and why our results differ where they do. boschert.csv has its numbers.
title: >-
  Sandra Boschert, B-Spline Based Methods: From Monotone Multigrid Schemes for American Options to Uncertain Volatility
  Models. Doctoral thesis, University of Cologne, 2020.

examples:
  elliptic: {model: elliptic} # test problem 8.1
  put: # example 8.2
    {model: black_scholes, payoff: put, strike: 5, maturity: 0.5, sigma: 0.6, rate: 0.01, domain: [0, 20]}
  call: # example 8.3
    {model: black_scholes, payoff: call, strike: 7.5, maturity: 0.5, sigma: 0.4, rate: 0.01, dividend: 0.05,
     domain: [0, 20]}
  butterfly: # example 8.4
    {model: black_scholes, payoff: butterfly, strike: [5, 15], maturity: 0.5, sigma: 0.4, rate: 0.01,
     dividend: 0.1, domain: [0, 40]}
  heston: # example 8.5
    {model: heston, payoff: put, strike: 10, maturity: 0.25, rate: 0.04, kappa: 5, v_mean: 0.16, xi: 0.9,
     corr: 0.1, x_domain: [-2, 2], v_domain: [0.075, 1], stop_factor: 1e-3, start: nested, pre: 4}
  long_call: # example 8.6
    {model: black_scholes, payoff: call, strike: 7.5, maturity: 2, sigma: 0.2, rate: 0.01, dividend: 0.05,
     domain: [0, 20]}
  uncertain: # example 9.10
    {model: uncertain_volatility, payoff: butterfly, strike: [9, 11], maturity: 0.25, rate: 0.1, sigma_min: 0.15,
     sigma_max: 0.25, domain: [4, 20]}
  certain: # the same with one volatility
    {model: black_scholes, exercise: european, payoff: butterfly, strike: [9, 11], maturity: 0.25, rate: 0.1,
     sigma: 0.2, domain: [4, 20]}

notes:
  - >-
    The thesis gives no values for the curves in its figures. So a figure is judged by the orders and the conclusions
    that the text draws from it. Where the text does not name the levels or the numbers of time steps of a figure, they
    are our choice.
  - >-
    Problems 2.7 and 2.8 set the call to 0 at the upper end of the domain. We set it to its payoff there, since the call
    is exercised at that price.
  - >-
    The index sets after (5.36) and in (5.38) are garbled. Our unknowns are all B-splines in v, and all but the first
    and the last in x.
  - >-
    The index ranges in (7.45) are shifted beyond a repeated knot, so that the coarse obstacle need not lie above the
    fine one. We take the maximum over those fine coefficients to which the coarse B-spline contributes.
  - >-
    Example 8.5 ends at the variance 0.075 with a Neumann condition, which moves prices by about 2% from those of the
    Heston model. The figures and tables keep that domain. Our function for pricing goes down to the variance 0.
  - >-
    The stopping rule (8.19) contains the exact solution, which a solver does not know. We apply it to the Euclidean
    norm of the difference of two iterates, as the description of the programs in the appendix does. For the Heston
    model h is the mesh width in x.
  - >-
    Projected Gauss-Seidel starts from the obstacle in every time step. The thesis does not define its nested iteration.
    Ours solves on the coarsest grid in every time step, and then prolongs and makes one cycle on each finer grid. Only
    the cycles on the finest grid are counted.
  - >-
    The residual (8.21) is zero at a start on the obstacle, so the rate (8.20) cannot have been computed as printed. The
    printed rates come out if the last residual is multiplied, entry by entry, by the coefficients of the solution. The
    tables and Figures 8.15 and 8.16 use this measure, and the readings of Tables 8.4 and 8.5 give the details. It is
    not a true contraction rate, and for multigrid it can be more than ten times smaller than one.
  - >-
    The Kronecker products in (5.48) make Gauss-Seidel sweep along v first. Tables 8.3, 8.4 and 8.6 do so up to level
    (8, 7). On finer grids, and in the figures, we sweep along x first, which our code does twice as fast. That changes
    the iteration counts by up to about 15%, and leaves the solution as it is.
  - >-
    Problems in one dimension are solved by an active set method, to rounding error, unless the item is about an
    iteration. At the standard scale the references that must be converged in time take the second-order backward
    difference formula on a graded grid, which needs far fewer steps than the printed Euler runs. The full scale makes
    those runs.
  - >-
    In chapter 9, (9.39) and (9.40) need the derivative of the payoff in place of the payoff, (9.42) lacks the payoff's vector,
    and the symbol for the optimal volatility stands for its square. We correct these misprints, and otherwise run Algorithms
    9.1 to 9.3 as printed. The first time step is an implicit Euler step.
  - >-
    Algorithm 9.3 leaves three things open. By (9.41) a test function takes its volatility from any point of its support, and we
    take the middle. A zero of Gamma within a thousandth of an interval from a knot counts as that knot. After each time step we
    remove inserted knots if that changes the price by less than 1e-8, or 1e-6 in Algorithm 9.2. Like the author's program, we use
    only the zeros between the main extrema of Gamma, since far from the strikes its sign is noise.
  - >-
    Beside Algorithm 9.3 we show a variant of our own, which is as accurate and needs fewer knots. It takes the volatility point
    by point and divides the equation by σ². It reads the sign of Gamma from the other side of the equation, which is smoother.
    It takes a switch as a double knot, since Gamma is continuous there. It moves a knot within a quarter of an interval onto the
    switch, and gives no knot to a switch within a tenth of an interval of a strike. It rebuilds the knots in every step.
  - >-
    The reference of chapter 9 has 1024 intervals and 4096 time steps, about as in the thesis. We compute it with our variant,
    so that Algorithm 9.3 is not measured against itself.

causes:
  diagonal_quadrature: >-
    misprint: the printed errors seem to come from a quadrature that takes only the Gauss points on the diagonal of each
    cell. The last column of our table does so, and has the printed values to within 5%.
  nested_start: >-
    unexplained: for the Heston model with cubic splines, and on fine meshes with quadratic ones, our nested iteration
    leaves fewer cycles to do than are printed, at a smaller rate. From the obstacle the same cycle has the printed
    counts and rates (Table 8.4), which points to the start, but none of the starts that we tried fits.
  shifted_obstacle: >-
    changed method: we correct the index ranges of (7.45), which are shifted beyond the strike, where the call is
    exercised. With the printed ranges the cycles grow with the level as in the thesis, which closes about half of the
    gap.
  levels_of_the_fit: >-
    not stated: the text does not name the levels of the figure. The quadratic errors of the call and the butterfly drop
    by a factor of 12 to 20 between two of ours, and over the levels before that drop both have an order near 1.7.
  floor_of_the_reference: >-
    not stated: the text does not say over which steps it finds this order. At our last three points, the error of
    Crank-Nicolson is below that of the printed reference, about 5e-7, so its curve is flat there. Against the more
    accurate reference of the standard scale, the same points give the order 1.02.
  not_the_next_knot: >-
    misprint: the sentence is too strong for cubic splines. Table 8.1 of the thesis has the error 0.341 at the mesh
    width 0.3125, as we do, so the boundary is the next knot but one.
  other_code: >-
    changed method: our solvers are compiled throughout, and the author's are Matlab with sweeps in C. So the quotients
    of times need not agree, and they vary with the machine.
  cheap_transfers: >-
    changed method: in our compiled cycle further sweeps cost about as much as the cycles that they save. The author
    compiled the sweeps and left the rest of the cycle to Matlab, which probably made the sweeps cheap by comparison.
  knot_tolerances_of_9_3: >-
    not stated: The thesis gives neither the least distance between knots nor the tolerance of their removal, nor the point that
    decides the volatility of a test function. Our choices for these move N on the coarsest mesh from 41 to 58, and the Newton
    steps on the finest by a factor of 8.
  start_of_uncertain_volatility: >-
    not stated: The thesis does not say how near to 4 its order is. Ours is 4.2 up to 256 intervals, and then an error of order 2
    from the first time steps takes over, as the notes on Figure 9.2 explain.

items:
  figure_2_1:
    notes:
      - The thesis sketches the payoffs without numbers. We draw those of Examples 8.2 and 8.3.

  figure_2_2:
    notes:
      - We draw the payoff of Example 8.4.

  figure_2_3:
    notes:
      - The thesis has a sketch. We compute the price and the boundary of Example 8.2.
    claims:
      rising:
        claim: The exercise boundary of the put does not fall as maturity approaches.
        where: after (2.50)
        measured: the least change of the boundary from one stored time to the next
        measure: {kind: boschert.boundary_rise}
        low: 0
      below_the_strike:
        claim: The exercise boundary of the put lies below the strike, which is 5.
        where: (2.50)
        measured: the highest boundary before maturity
        measure: {kind: measures.value, of: boundary}
        high: 5

  figure_7_1:
    notes:
      - We draw the cubic knots of test problem 8.1 on 16 and on 8 intervals.

  figure_8_1:
    notes:
      - We draw cubic knots on 8 intervals.

  figure_8_2:
    notes:
      - >-
        The thesis does not say how it refines at the free boundary. We halve the interval that holds it as many times
        as the level says, so that its width falls like the square of the mesh width.
    claims:
      quadratic_refined:
        claim: >-
          Only the free boundary spoils the convergence: refined there, quadratic splines have their full order 2.
        where: Section 8.1
        measured: the largest distance of the fitted order from 2
        measure: {kind: measures.distance, of: slope, target: 2}
        at: {knots: refined, order: 3}
        high: 0.25
      cubic_refined:
        claim: Refined at the free boundary, cubic splines have their full order 3.
        where: Section 8.1
        measured: the largest distance of the fitted order from 3
        measure: {kind: measures.distance, of: slope, target: 3}
        at: {knots: refined, order: 4}
        high: 0.25
      next_knot:
        claim: The computed free boundary is a knot next to the true one.
        where: Section 8.1
        measured: the largest error of the boundary on uniform knots, in mesh widths
        measure: {kind: boschert.in_mesh_widths, of: boundary_error, length: 20}
        at: {knots: uniform}
        high: 1
        cause: not_the_next_knot
        explains: 1.09

  table_8_1:
    notes:
      - >-
        N counts the breakpoints. The computed free boundary is the left end of the support of the first B-spline with a
        positive coefficient.
      - >-
        The thesis does not state the quadrature of its error. The judged column takes five Gauss points in each
        interval, also in the one in which the second derivative of the solution jumps. The last column is ours, with
        the integrals split at that point.
    readings:
      - >-
        With the integrals split at the free boundary, the errors for k = 3 and 4 are up to 11% away from the printed
        ones.
      - >-
        Without the split, k Gauss points miss the printed errors by up to 26%, and eight points by up to 9%. Five
        points give the printed digits.
    claims:
      exact_boundary:
        claim: The exact free boundary is 3.153096802086939.
        where: after (8.7)
        measured: the distance of ours from that number
        measure: {kind: measures.distance, of: exact_boundary, target: 3.153096802086939}
        high: 1.0e-12
      beyond_linear:
        claim: Quadratic and cubic splines have much smaller errors than linear ones.
        where: Section 8.1
        measured: the largest quotient of their error and that of linear splines
        measure: {kind: measures.quotient, of: h1_error, at: {order: [3, 4]}, by: {order: 2}}
        high: 0.5
      cubic_gains_little:
        claim: Cubic splines are hardly better than quadratic ones.
        where: Section 8.1
        measured: the quotient of the cubic and the quadratic error, as a geometric mean over the levels
        measure: {kind: boschert.mean_quotient, of: h1_error, along: order, labels: [4, 3], take: least}
        low: 0.5
      quadratic_not_optimal:
        claim: Quadratic splines stay below their full order 2.
        where: Section 8.1
        measured: the fitted order
        measure: {kind: measures.value, of: slope}
        at: {order: 3}
        high: 1.75
      cubic_not_optimal:
        claim: Cubic splines stay below their full order 3.
        where: Section 8.1
        measured: the fitted order
        measure: {kind: measures.value, of: slope}
        at: {order: 4}
        high: 2.75
      boundary_converges:
        claim: The error of the free boundary falls as the mesh is refined.
        where: Section 8.1
        measured: the largest quotient of that error on the finest and on the coarsest mesh
        measure: {kind: measures.growth, of: boundary_error, along: level}
        high: 0.5
      boundary_not_by_order:
        claim: A higher order does not improve the free boundary.
        where: Section 8.1
        measured: the least quotient of its error for k = 3 or 4 and that for k = 2
        measure: {kind: measures.quotient, of: boundary_error, at: {order: [3, 4]}, by: {order: 2}, take: least}
        low: 0.9

  table_8_2:
    notes:
      - >-
        The knots are the uniform ones and the free boundary, which is taken k − 2 times. The last error is below the
        rounding error of a plain solve, so we make one step of iterative refinement.
    claims:
      quadratic:
        claim: With the free boundary as a knot, quadratic splines have the order 2, as without an obstacle.
        where: Section 8.1 and (8.13)
        measured: the largest distance of the fitted order from 2
        measure: {kind: measures.distance, of: slope, target: 2}
        at: {order: 3}
        high: 0.25
      cubic:
        claim: With the free boundary as a double knot, cubic splines have the order 3.
        where: Section 8.1 and (8.13)
        measured: the largest distance of the fitted order from 3
        measure: {kind: measures.distance, of: slope, target: 3}
        at: {order: 4}
        high: 0.25
      boundary_found:
        claim: With these knots the free boundary is found exactly.
        where: Section 8.1
        measured: the largest error of the boundary
        measure: {kind: measures.value, of: boundary_error}
        high: 1.0e-12

  figure_8_3:
    notes:
      - >-
        We call a Greek stable if the two finest levels agree to a tenth of its largest size. Vega is the derivative by
        the variance, as in (6.10).
    claims:
      vega_dirichlet:
        claim: With a Dirichlet condition at the least variance, Vega is unstable.
        where: Section 8.2.1
        measured: the largest difference of Vega on the two finest levels, over its largest size
        measure: {kind: boschert.disagreement, of: vega, along: level}
        at: {v_boundary: dirichlet}
        low: 0.1
      vega_neumann:
        claim: With a Neumann condition at the least variance, Vega is stable.
        where: Section 8.2.1
        measured: the largest difference of Vega on the two finest levels, over its largest size
        measure: {kind: boschert.disagreement, of: vega, along: level}
        at: {v_boundary: neumann}
        high: 0.1
      gamma_dirichlet:
        claim: With a Dirichlet condition at the least variance, Gamma is unstable.
        where: Section 8.2.1
        measured: the largest difference of Gamma on the two finest levels, over its largest size
        measure: {kind: boschert.disagreement, of: gamma, along: level}
        at: {v_boundary: dirichlet}
        low: 0.1
      gamma_neumann:
        claim: With a Neumann condition at the least variance, Gamma is stable.
        where: Section 8.2.1
        measured: the largest difference of Gamma on the two finest levels, over its largest size
        measure: {kind: boschert.disagreement, of: gamma, along: level}
        at: {v_boundary: neumann}
        high: 0.1

  figure_8_4:
    notes:
      - The thesis does not give the number of time steps in Figures 8.4 to 8.6. We take 1024 Euler steps.
      - >-
        Gamma also overshoots within a few intervals of the free boundary, with repeated knots too, because a continuous
        spline cannot follow its jump. The thesis does not mention this.
    claims:
      delta_simple:
        claim: Without repeated knots, Delta oscillates strongly at the strike.
        where: Section 8.2.2
        measured: >-
          the least oscillation of Delta for S from 4.6 to 5.4: its distance from a fitted cubic, over its median size
        measure: {kind: boschert.oscillation, of: delta, windows: [[4.6, 5.4]], take: least}
        at: {knots: simple}
        low: 0.1
      delta_repeated:
        claim: With repeated knots, Delta does not oscillate at the strike.
        where: Section 8.2.2
        measured: >-
          the largest oscillation of Delta for S from 4.6 to 5.4: its distance from a fitted cubic, over its median size
        measure: {kind: boschert.oscillation, of: delta, windows: [[4.6, 5.4]], take: greatest}
        at: {knots: repeated}
        high: 0.01
      gamma_simple:
        claim: Without repeated knots, Gamma oscillates strongly at the strike.
        where: Section 8.2.2
        measured: >-
          the least oscillation of Gamma for S from 4.6 to 5.4: its distance from a fitted cubic, over its median size
        measure: {kind: boschert.oscillation, of: gamma, windows: [[4.6, 5.4]], take: least}
        at: {knots: simple}
        low: 0.1
      gamma_repeated:
        claim: With repeated knots, Gamma does not oscillate at the strike.
        where: Section 8.2.2
        measured: >-
          the largest oscillation of Gamma for S from 4.6 to 5.4: its distance from a fitted cubic, over its median size
        measure: {kind: boschert.oscillation, of: gamma, windows: [[4.6, 5.4]], take: greatest}
        at: {knots: repeated}
        high: 0.01
      gamma_jumps:
        claim: Gamma jumps at the free boundary.
        where: Section 8.2.2
        measured: the least jump, over the largest Gamma of its curve
        measure: {kind: boschert.gamma_jump, points: [8, 20]}
        at: {knots: repeated}
        low: 0.1

  figure_8_5:
    claims:
      delta_simple:
        claim: Without repeated knots, Delta oscillates strongly at the strike.
        where: Section 8.2.2
        measured: >-
          the least oscillation of Delta for S from 7.1 to 7.9: its distance from a fitted cubic, over its median size
        measure: {kind: boschert.oscillation, of: delta, windows: [[7.1, 7.9]], take: least}
        at: {knots: simple}
        low: 0.1
      delta_repeated:
        claim: With repeated knots, Delta does not oscillate at the strike.
        where: Section 8.2.2
        measured: >-
          the largest oscillation of Delta for S from 7.1 to 7.9: its distance from a fitted cubic, over its median size
        measure: {kind: boschert.oscillation, of: delta, windows: [[7.1, 7.9]], take: greatest}
        at: {knots: repeated}
        high: 0.01
      gamma_simple:
        claim: Without repeated knots, Gamma oscillates strongly at the strike.
        where: Section 8.2.2
        measured: >-
          the least oscillation of Gamma for S from 7.1 to 7.9: its distance from a fitted cubic, over its median size
        measure: {kind: boschert.oscillation, of: gamma, windows: [[7.1, 7.9]], take: least}
        at: {knots: simple}
        low: 0.1
      gamma_repeated:
        claim: With repeated knots, Gamma does not oscillate at the strike.
        where: Section 8.2.2
        measured: >-
          the largest oscillation of Gamma for S from 7.1 to 7.9: its distance from a fitted cubic, over its median size
        measure: {kind: boschert.oscillation, of: gamma, windows: [[7.1, 7.9]], take: greatest}
        at: {knots: repeated}
        high: 0.01
      gamma_jumps:
        claim: Gamma jumps at the free boundary.
        where: Section 8.2.2
        measured: the least jump, over the largest Gamma of its curve
        measure: {kind: boschert.gamma_jump, points: [8, 20]}
        at: {knots: repeated}
        low: 0.1

  figure_8_6:
    claims:
      delta_simple:
        claim: Without repeated knots, Delta oscillates strongly at the outer strikes.
        where: Section 8.2.2
        measured: >-
          the least oscillation of Delta within 0.5 of the strikes 5 and 15: its distance from a fitted cubic, over its
          median size
        measure: {kind: boschert.oscillation, of: delta, windows: [[4.5, 5.5], [14.5, 15.5]], take: least}
        at: {knots: simple}
        low: 0.1
      delta_repeated:
        claim: With repeated knots, Delta does not oscillate at the outer strikes.
        where: Section 8.2.2
        measured: >-
          the largest oscillation of Delta within 0.5 of the strikes 5 and 15: its distance from a fitted cubic, over
          its median size
        measure: {kind: boschert.oscillation, of: delta, windows: [[4.5, 5.5], [14.5, 15.5]], take: greatest}
        at: {knots: repeated}
        high: 0.01
      gamma_simple:
        claim: Without repeated knots, Gamma oscillates strongly at the outer strikes.
        where: Section 8.2.2
        measured: >-
          the least oscillation of Gamma within 0.5 of the strikes 5 and 15: its distance from a fitted cubic, over its
          median size
        measure: {kind: boschert.oscillation, of: gamma, windows: [[4.5, 5.5], [14.5, 15.5]], take: least}
        at: {knots: simple}
        low: 0.1
      gamma_repeated:
        claim: With repeated knots, Gamma does not oscillate at the outer strikes.
        where: Section 8.2.2
        measured: >-
          the largest oscillation of Gamma within 0.5 of the strikes 5 and 15: its distance from a fitted cubic, over
          its median size
        measure: {kind: boschert.oscillation, of: gamma, windows: [[4.5, 5.5], [14.5, 15.5]], take: greatest}
        at: {knots: repeated}
        high: 0.01
      gamma_jumps:
        claim: Gamma jumps at the free boundary.
        where: Section 8.2.2
        measured: the least jump, over the largest Gamma of its curve
        measure: {kind: boschert.gamma_jump, points: [8, 20]}
        at: {knots: repeated}
        low: 0.1
      delta_jumps:
        claim: Delta jumps at the middle strike, where the butterfly is exercised.
        where: Section 8.2.2
        measured: the difference of its two limits there
        measure: {kind: boschert.jump, of: delta, spot: 10}
        at: {knots: repeated}
        low: 0.1

  figure_8_7:
    notes:
      - The thesis does not give the number of time steps in Figures 8.3, 8.7 and 8.8. We take 64 Euler steps.
    claims:
      delta_simple:
        claim: Without repeated knots, Delta oscillates strongly at the strike.
        where: Section 8.2.2
        measured: >-
          the least oscillation of Delta for S from 9 to 11 over all variances: its distance from a fitted cubic, over
          its median size
        measure: {kind: boschert.oscillation, of: delta, windows: [[9, 11]], take: least}
        at: {knots: simple}
        low: 0.1
      delta_repeated:
        claim: With repeated knots, Delta does not oscillate at the strike.
        where: Section 8.2.2
        measured: >-
          the largest oscillation of Delta for S from 9 to 11 over all variances: its distance from a fitted cubic, over
          its median size
        measure: {kind: boschert.oscillation, of: delta, windows: [[9, 11]], take: greatest}
        at: {knots: repeated}
        high: 0.01
      gamma_simple:
        claim: Without repeated knots, Gamma oscillates strongly at the strike.
        where: Section 8.2.2
        measured: >-
          the least oscillation of Gamma for S from 9 to 11 over all variances: its distance from a fitted cubic, over
          its median size
        measure: {kind: boschert.oscillation, of: gamma, windows: [[9, 11]], take: least}
        at: {knots: simple}
        low: 0.1
      gamma_repeated:
        claim: With repeated knots, Gamma does not oscillate at the strike.
        where: Section 8.2.2
        measured: >-
          the largest oscillation of Gamma for S from 9 to 11 over all variances: its distance from a fitted cubic, over
          its median size
        measure: {kind: boschert.oscillation, of: gamma, windows: [[9, 11]], take: greatest}
        at: {knots: repeated}
        high: 0.01
      gamma_jumps:
        claim: Gamma jumps at the free boundary.
        where: Section 8.2.2
        measured: the least jump, over the largest Gamma of its curve
        measure: {kind: boschert.gamma_jump, points: [2, 4]}
        at: {knots: repeated}
        low: 0.1
      vega_unaffected:
        claim: The repeated knots make no visible difference to Vega.
        where: Section 8.2.2
        measured: the largest difference of Vega with and without them, over its largest size
        measure: {kind: boschert.disagreement, of: vega, along: knots}
        high: 0.05

  figure_8_8:
    claims:
      neumann:
        claim: Vega vanishes at both ends of the range of variances, as the Neumann conditions demand.
        where: Section 8.2.2
        measured: the largest Vega at the two ends, over the largest anywhere
        measure: {kind: boschert.at_the_ends, of: vega, along: row}
        high: 0.05

  figure_8_9:
    notes:
      - >-
        The thesis takes so many time steps that their error does not show. In Figures 8.9, 8.13 and 8.14 we give all
        levels and their reference the same Euler steps, so that this error cancels.
      - >-
        The printed reference for the Black-Scholes model has level 12, which is only one above our finest level. Ours
        has level 14, and 13 at the full scale.
    claims:
      repeated:
        claim: With repeated knots the error has the order 3/2, even for the butterfly, whose Delta jumps.
        where: Section 8.2.2
        measured: the largest distance of the fitted order from 1.5
        measure: {kind: measures.distance, of: slope, target: 1.5}
        at: {knots: repeated}
        high: 0.25
      simple:
        claim: Without repeated knots the order is only 1/2.
        where: Section 8.2.2
        measured: the largest distance of the fitted order from 0.5
        measure: {kind: measures.distance, of: slope, target: 0.5}
        at: {knots: simple}
        high: 0.25
      smaller:
        claim: Repeated knots make the error much smaller.
        where: Section 8.2.2
        measured: the largest quotient of the errors with and without them
        measure: {kind: measures.quotient, of: h1_error, at: {knots: repeated}, by: {knots: simple}}
        high: 0.5

  figure_8_10:
    notes:
      - >-
        The thesis gives one order for few time steps and another for many, without saying where either range ends. So
        these orders cannot be fitted over the whole figure. We fit the first three and the last three of our 13 points.
      - >-
        At the full scale the reference is the printed Euler run. Its own error is about 5e-7, at which the curves of
        the other two schemes level off. So their orders for many steps say little at that scale, even where they match.
    claims:
      below_second_order:
        claim: Neither Crank-Nicolson nor Rannacher's scheme keeps the order 2 when the steps are many.
        where: Section 8.2.3
        measured: the greater of their orders over the last three points
        measure: {kind: measures.value, of: final_slope}
        at: {scheme: [crank_nicolson, rannacher]}
        high: 1.75
      steep_descent:
        claim: Between few and many steps the error of Crank-Nicolson falls steeply, as its oscillations die out.
        where: Section 8.2.3
        measured: its greatest order between two neighbouring points
        measure: {kind: measures.value, of: rate}
        at: {scheme: crank_nicolson}
        low: 2

  figure_8_11:
    notes:
      - >-
        The text does not give the numbers of time steps in Figures 8.11 and 8.12, so they are our choice. We say that a
        curve oscillates if it strays from a smooth one by more than 1%. The free boundary moves from 7.5 to 9.85. The
        last intervals before that are left out, since Gamma overshoots there with every scheme.
    claims:
      few_steps:
        claim: With few steps of Crank-Nicolson, Delta oscillates, at the strike too.
        where: Section 8.2.3
        measured: >-
          the least oscillation of Delta at the strike and along the path of the boundary, for S from 7.2 to 9.5: its
          distance from a fitted cubic, over its median size
        measure: {kind: boschert.oscillation, of: delta, windows: [[7.2, 7.8], [7.8, 9.5]], take: least}
        at: {scheme: crank_nicolson, steps: 16}
        low: 0.01
      many_steps:
        claim: With very many steps of Crank-Nicolson the oscillations vanish.
        where: Section 8.2.3
        measured: >-
          the largest oscillation of Gamma at the strike and along the path of the boundary, for S from 7.2 to 9.5: its
          distance from a fitted cubic, over its median size
        measure: {kind: boschert.oscillation, of: gamma, windows: [[7.2, 7.8], [7.8, 9.5]], take: greatest}
        at: {scheme: crank_nicolson, steps: 1024}
        high: 0.01
      euler:
        claim: With the implicit Euler scheme Gamma does not oscillate, however few the steps.
        where: Section 8.2.3
        measured: >-
          the largest oscillation of Gamma at the strike and along the path of the boundary, for S from 7.2 to 9.5: its
          distance from a fitted cubic, over its median size
        measure: {kind: boschert.oscillation, of: gamma, windows: [[7.2, 7.8], [7.8, 9.5]], take: greatest}
        at: {scheme: euler}
        high: 0.01

  figure_8_12:
    claims:
      at_the_strike:
        claim: With few steps, Rannacher's scheme damps the oscillation of Gamma at the strike.
        where: Section 8.2.3
        measured: >-
          the largest oscillation of Gamma for S from 7.2 to 7.6: its distance from a fitted cubic, over its median size
        measure: {kind: boschert.oscillation, of: gamma, windows: [[7.2, 7.6]], take: greatest}
        at: {scheme: rannacher, steps: 16}
        high: 0.1
      along_the_path:
        claim: With few steps, Gamma still oscillates where the free boundary has passed.
        where: Section 8.2.3
        measured: >-
          the least oscillation of Gamma for S from 7.8 to 9.5: its distance from a fitted cubic, over its median size
        measure: {kind: boschert.oscillation, of: gamma, windows: [[7.8, 9.5]], take: least}
        at: {scheme: rannacher, steps: 16}
        low: 0.01
      more_steps:
        claim: More steps remove these oscillations, and it takes fewer than with Crank-Nicolson.
        where: Section 8.2.3
        measured: >-
          the largest oscillation of Gamma at the strike and along the path of the boundary, for S from 7.2 to 9.5: its
          distance from a fitted cubic, over its median size
        measure: {kind: boschert.oscillation, of: gamma, windows: [[7.2, 7.8], [7.8, 9.5]], take: greatest}
        at: {scheme: rannacher, steps: 256}
        high: 0.01

  figure_8_13:
    notes:
      - >-
        Each order is fitted over all levels of the figure. Between two levels the order varies much, since the free
        boundary falls differently between the knots of each.
    readings:
      - >-
        For the quadratic butterfly, the printed reference on level 12 gives the orders 4.25, 1.30 and 0.34 between the
        last four levels, and a fitted order of 1.98. The reference on level 14 gives 4.32, 1.86 and 1.48. So the flat
        end came from the reference, and the sudden drop does not.
    claims:
      linear:
        claim: Linear splines have the order 1.
        where: Section 8.2.4
        measured: the largest distance of the fitted order from 1
        measure: {kind: measures.distance, of: slope, target: 1}
        at: {order: 2}
        high: 0.25
      higher:
        claim: Quadratic and cubic splines both have the order 3/2.
        where: Section 8.2.4
        measured: the largest distance of the fitted order from 1.5
        measure: {kind: measures.distance, of: slope, target: 1.5}
        at: {order: [3, 4]}
        high: 0.25
        cause: levels_of_the_fit
        explains: [0.7175, 0.6241]
      beyond_linear:
        claim: Quadratic and cubic splines have much smaller errors than linear ones.
        where: Section 8.2.4
        measured: the largest quotient of their error and that of linear splines
        measure: {kind: measures.quotient, of: h1_error, at: {order: [3, 4]}, by: {order: 2}}
        high: 0.5
      cubic_gains_nothing:
        claim: Cubic splines are no better than quadratic ones.
        where: Section 8.2.4
        measured: >-
          the least quotient of the cubic and the quadratic error among the four options, as a geometric mean over the
          levels
        measure: {kind: boschert.mean_quotient, of: h1_error, along: order, labels: [4, 3], take: least}
        low: 0.5

  figure_8_14:
    notes:
      - >-
        For (8.16) and (8.18) we leave out four intervals of the coarsest mesh on each side of its free boundary. For
        the Heston model the error is the L² norm in S and v.
    claims:
      cubic_is_better:
        claim: Away from the free boundary, cubic splines give a much better Gamma than quadratic ones.
        where: Section 8.2.4
        measured: >-
          the largest quotient of the cubic and the quadratic error among the four options, as a geometric mean over the
          levels
        measure: {kind: boschert.mean_quotient, of: gamma_error, along: order, labels: [4, 3], take: greatest}
        high: 0.5

  table_8_3:
    readings:
      - >-
        Sweeps along x first give 41 Gauss-Seidel iterations for k = 4 on level (5, 4). Sweeps along v first give 45.6,
        and 46 are printed.
      - >-
        For k = 4 on level (5, 4), 14 cycles are printed. Our nested iteration needs 10.4, or 12.4 if the cycles on the
        coarser grids count too. Smoothing alone on the coarser grids needs 10.8, a start from one cycle on the next
        coarser grid 12.9, the prolonged solution of the coarsest grid 17.0, the obstacle 19.7, and the last time step
        7.1. The index ranges of (7.45) as printed change nothing. None of these fits both this table and Table 8.6. The
        other starts were tried in a separate program that is not part of this project.
    claims:
      robust_cycles:
        claim: The number of multigrid cycles is robust in the mesh width.
        where: Section 8.2.5
        measured: the largest quotient of the most and the fewest cycles for one order
        measure: {kind: measures.spread, of: iterations, along: level}
        at: {method: mmg}
        high: 1.5
        cause: nested_start
        explains: 1.67
      robust_rate:
        claim: The rate of multigrid stays well below 1 on all meshes.
        where: Section 8.2.5
        measured: its largest mean rate
        measure: {kind: measures.value, of: rho}
        at: {method: mmg}
        high: 0.5
      gauss_seidel_slows:
        claim: The rate of Gauss-Seidel tends to 1.
        where: Section 8.2.5
        measured: its least mean rate on the finest mesh
        measure: {kind: measures.value, of: rho, last: level, take: least}
        at: {method: pgs}
        low: 0.9
      cycles_grow:
        claim: The number of cycles grows with the order of the splines.
        where: Section 8.2.5
        measured: the quotient for k = 4 and k = 2, as a geometric mean over the levels
        measure: {kind: boschert.mean_quotient, of: iterations, along: order, labels: [4, 2], take: least}
        at: {method: mmg}
        low: 1.5
      rate_grows:
        claim: The rate of multigrid grows with the order of the splines.
        where: Section 8.2.5
        measured: the quotient for k = 4 and k = 2, as a geometric mean over the levels
        measure: {kind: boschert.mean_quotient, of: rho, along: order, labels: [4, 2], take: least}
        at: {method: mmg}
        low: 1.5

  table_8_4:
    notes:
      - >-
        The printed blocks of the put and of the butterfly stand under each other's heading: each has the cycle counts
        that we find for the other, to the printed digit. We compare them the right way round.
    readings:
      - >-
        For the put with k = 2, the rate 2e-4 is printed. The residual on the coefficients that end above the obstacle
        gives 2.6e-3, and so does a first residual on all coefficients. Taking the residual after the first cycle as the
        first gives 4.6e-3 or 1.8e-2, by the root that is taken.
      - >-
        Multiplying the last residual by the coefficients gives 1.6e-3. If the root in (8.20) also counts one cycle
        fewer, it is 1.9e-4. We take this measure for multigrid in the Black-Scholes model. We found it by trying
        several hundred combinations of norms, first residuals and roots on ten cells of Tables 8.4 and 8.5, so only the
        other cells test it.
      - >-
        For the Heston model the product with the root as printed gives the printed rates, and the other root does not.
        The thesis has a separate program for each model.
    claims:
      robust_cycles:
        claim: The number of cycles does not depend on the number of grids.
        where: Section 8.2.5
        measured: the largest quotient of the most and the fewest cycles
        measure: {kind: measures.spread, of: iterations, along: levels}
        high: 1.5
      robust_rate:
        claim: The rate does not depend on the number of grids.
        where: Section 8.2.5
        measured: the largest quotient of the greatest and the least rate
        measure: {kind: measures.spread, of: rho, along: levels}
        high: 1.5

  table_8_5:
    readings:
      - >-
        Gauss-Seidel needs 32, 49, 75 and 115 iterations for the put on levels 6 to 9 if it starts from the obstacle, as
        is printed to within one. From the last time step it needs 29, 40, 55 and 77.
      - >-
        For the put on level 6, 5 cycles are printed, and our nested iteration needs 5.0. Counting the cycles on all
        grids gives 8.0, a start from the coarsest grid alone 6.9, and one from the obstacle 7.5.
      - >-
        For the put on level 6, the rate of Gauss-Seidel is printed as 0.56. The residual on the coefficients that end
        above the obstacle gives 0.63, whichever residual counts as the first. Its product with the coefficients, over
        the whole first residual, gives 0.56, and the printed digits for the other options and levels too.
      - >-
        For multigrid on that level 0.024 is printed. The residual on the coefficients above the obstacle gives 0.062.
        The measure of Table 8.4, with the first residual multiplied by its iterate too, gives 0.024.
      - >-
        For the call on levels 8 to 11 the printed cycles are 6, 6, 7 and 8, and ours are 4.3, 4.4, 4.6 and 4.9. With
        the index ranges of (7.45) as printed, a separate program that is not part of this project needs 5.1, 5.6, 6.1
        and 6.6, at rates from 0.05 to 0.14.
    claims:
      optimal_order:
        claim: Time steps in proportion to the power 3/2 of the mesh width give the order 3/2.
        where: Section 8.2.5
        measured: the largest distance of the fitted order from 1.5
        measure: {kind: measures.distance, of: slope, target: 1.5}
        at: {method: mmg}
        high: 0.25
      fewer_iterations:
        claim: Multigrid needs far fewer iterations than Gauss-Seidel.
        where: Section 8.2.5
        measured: the largest quotient of their iteration counts
        measure: {kind: measures.quotient, of: iterations, at: {method: mmg}, by: {method: pgs}}
        high: 0.5
      better_rate:
        claim: Multigrid has a much smaller rate than Gauss-Seidel.
        where: Section 8.2.5
        measured: the largest quotient of their mean rates
        measure: {kind: measures.quotient, of: rho, at: {method: mmg}, by: {method: pgs}}
        high: 0.5

  table_8_6:
    notes:
      - >-
        The judged error is the true H¹ norm in S and v. The last column has the same norm by a faulty quadrature, which
        takes only those k of the k × k Gauss points in each cell that lie on its diagonal. That column has the printed
        values to within 5%.
      - >-
        The printed times are seconds per time step on the author's machine. Ours stand beside them and are not judged.
        The standard scale leaves out the levels (10, 9) and (11, 10).
    readings:
      - >-
        Formula (8.17) as printed has the factor S inside the square, and gives errors about six times the printed ones.
        The true norm gives 1.45, 1.7 and 1.93 times the printed ones for k = 2, 3 and 4. No other weight, and no
        omission of a term, fits all three orders.
      - >-
        The diagonal Gauss points of a cell carry 50%, 35% and 27% of its weight for k = 2, 3 and 4. The inverse square
        roots of these shares are 1.41, 1.69 and 1.91, which are those factors.
      - >-
        For k = 4 on level (7, 6), 8.1 cycles are printed. Our nested iteration needs 5.5, or 9.5 if the cycles on all
        grids count. A start from the coarsest grid alone, or from one cycle on the next coarser grid, needs 9.6, the
        obstacle 11.9, and the last time step 8.4. For k = 2 and 3 our nested iteration fits best.
    claims:
      optimal_order:
        claim: >-
          Time steps in proportion to the power 3/2 of the mesh width give quadratic and cubic splines the order 3/2.
        where: Section 8.2.5
        measured: the largest distance of the fitted order from 1.5
        measure: {kind: measures.distance, of: slope, target: 1.5}
        at: {method: mmg, order: [3, 4]}
        high: 0.25
      fewer_iterations:
        claim: Multigrid needs far fewer iterations than Gauss-Seidel.
        where: Section 8.2.5
        measured: the largest quotient of their iteration counts
        measure: {kind: measures.quotient, of: iterations, at: {method: mmg}, by: {method: pgs}}
        high: 0.5
      better_rate:
        claim: Multigrid has a much smaller rate than Gauss-Seidel.
        where: Section 8.2.5
        measured: the largest quotient of their mean rates
        measure: {kind: measures.quotient, of: rho, at: {method: mmg}, by: {method: pgs}}
        high: 0.5
      similar_when_coarse:
        claim: On coarse meshes the two solvers take about the same time.
        where: Section 8.2.5
        measured: the quotient of the times of multigrid and Gauss-Seidel on level (6, 5), averaged over the orders
        measure: {kind: measures.quotient, of: seconds, at: {method: mmg}, by: {method: pgs}, take: mean}
        at: {level: 6}
        low: 0.33
        high: 3
        timed: true
        cause: other_code
      faster_when_fine:
        claim: On fine meshes multigrid is much faster.
        where: Section 8.2.5
        measured: the quotient of the times of multigrid and Gauss-Seidel on the finest mesh, averaged over the orders
        measure: {kind: measures.quotient, of: seconds, at: {method: mmg}, by: {method: pgs}, take: mean, last: level}
        high: 0.5
        timed: true
        cause: other_code
      cycles_grow:
        claim: The number of cycles grows with the order of the splines.
        where: Section 8.2.5
        measured: the quotient for k = 4 and k = 2, as a geometric mean over the levels
        measure: {kind: boschert.mean_quotient, of: iterations, along: order, labels: [4, 2], take: least}
        at: {method: mmg}
        low: 1.5
        cause: nested_start
        explains: [1.416, 1.333]
      rate_grows:
        claim: The rate of multigrid grows with the order of the splines.
        where: Section 8.2.5
        measured: the quotient for k = 4 and k = 2, as a geometric mean over the levels
        measure: {kind: boschert.mean_quotient, of: rho, along: order, labels: [4, 2], take: least}
        at: {method: mmg}
        low: 1.5
      time_grows:
        claim: The time of multigrid grows with the order of the splines.
        where: Section 8.2.5
        measured: the quotient for k = 4 and k = 2, as a geometric mean over the levels
        measure: {kind: boschert.mean_quotient, of: seconds, along: order, labels: [4, 2], take: least}
        at: {method: mmg}
        low: 1.5
        timed: true
        cause: other_code

  figure_8_15:
    notes:
      - >-
        We time the first 64 steps of each solve seven times, and scale the best time by the smoothing work of the whole
        solve.
    claims:
      fewer_cycles:
        claim: More sweeps before the coarse correction save cycles.
        where: Section 8.2.5
        measured: the largest quotient of the cycles with the most sweeps and with one
        measure: {kind: measures.growth, of: iterations, along: pre}
        high: 0.9
      less_time:
        claim: Up to about four sweeps, the time falls markedly.
        where: Section 8.2.5
        measured: the quotient of the times with four sweeps and with one, averaged over the orders
        measure: {kind: measures.quotient, of: seconds, at: {pre: 4}, by: {pre: 1}, take: mean}
        high: 0.8
        timed: true
        cause: cheap_transfers

  figure_8_16:
    notes:
      - The times are found as in Figure 8.15, from three runs of the first two steps.
    claims:
      fewer_cycles:
        claim: More sweeps before the coarse correction save cycles.
        where: Section 8.2.5
        measured: the largest quotient of the cycles with the most sweeps and with one
        measure: {kind: measures.growth, of: iterations, along: pre}
        high: 0.9
      less_time:
        claim: Up to about four sweeps, the time falls markedly.
        where: Section 8.2.5
        measured: the quotient of the times with four sweeps and with one, averaged over the orders
        measure: {kind: measures.quotient, of: seconds, at: {pre: 4}, by: {pre: 1}, take: mean}
        high: 0.8
        timed: true
        cause: cheap_transfers
      cycles_grow:
        claim: The number of cycles grows with the order of the splines.
        where: Section 8.2.5
        measured: the quotient for k = 4 and k = 2, averaged over the numbers of sweeps
        measure: {kind: measures.quotient, of: iterations, at: {order: 4}, by: {order: 2}, take: mean}
        low: 1.5
        cause: nested_start
        explains: 1.109
      rate_grows:
        claim: The rate grows with the order of the splines.
        where: Section 8.2.5
        measured: the quotient for k = 4 and k = 2, averaged over the numbers of sweeps
        measure: {kind: measures.quotient, of: rho, at: {order: 4}, by: {order: 2}, take: mean}
        low: 1.5
      time_grows:
        claim: The time grows with the order of the splines.
        where: Section 8.2.5
        measured: the quotient for k = 4 and k = 2, averaged over the numbers of sweeps
        measure: {kind: measures.quotient, of: seconds, at: {order: 4}, by: {order: 2}, take: mean}
        low: 1.5
        timed: true
        cause: nested_start

  solvers:
    ours: true
    notes:
      - >-
        This table compares the solvers of the thesis with the variants of Holtz and Kunoth, with starts from the last
        time steps, and with an active set method. Its rate is a true contraction rate: it compares the last and the
        first residual on the coefficients that end above the obstacle.

  figure_9_1:
    notes:
      - >-
        The thesis does not give the mesh. We take 512 intervals and 225 time steps. At full size the three algorithms can hardly be
        told apart, so we add an enlargement. The true Gamma has three turning points.
    claims:
      oscillates:
        claim: With Algorithm 9.1, Gamma oscillates where the volatility switches.
        where: Section 9.5
        measured: the turning points of Gamma, apart from its jumps
        measure: {kind: measures.value, of: turns}
        at: {algorithm: "9_1"}
        low: 5
      stabilised:
        claim: Algorithm 9.2 removes these oscillations.
        where: Section 9.5
        measured: the turning points of Gamma, apart from its jumps
        measure: {kind: measures.value, of: turns}
        at: {algorithm: "9_2"}
        high: 3
      continuous:
        claim: With Algorithm 9.3, Gamma has no jumps.
        where: Section 9.5
        measured: the largest jump of Gamma, as a share of its greatest size
        measure: {kind: measures.value, of: jump}
        at: {algorithm: "9_3"}
        high: 0.01

  figure_9_2:
    notes:
      - >-
        The last rate is 1.8 for Algorithm 9.3 and 2.4 for our variant, and not 4, because their error has two parts. The error in time
        falls about like h^4, and dominates up to 256 intervals. Against a mesh four times as fine with the same time steps, the
        rest of our variant's error is 1.2e-5, 2.2e-6, 6.2e-7 and 2.8e-7 on 64 to 512 intervals, which is about order 2.
      - >-
        That rest comes from the first time steps. With steps in proportion to h², no mesh resolves the kinks of the payoff at first.
        The discrete Gamma then has the wrong sign beside a strike, and picks the wrong volatility. A call shows this, since its
        worst case should not depend on the greatest volatility at all. It does so by 1.1e-5, 3.2e-6, 9.4e-7 and 2.5e-7 on the same
        meshes. Shorter steps make it worse: with 4096 of them, the error of the butterfly on 512 intervals is 1e-5.
    readings:
      - >-
        With the volatility from the middle of each support, Algorithm 9.3 has the fitted order 3.7, and the error 2.6e-7 on 512
        intervals. With the Greville point these are 2.7 and 2.9e-6, and with the left end of the support 2.4 and 6.5e-6.
      - >-
        With a least distance of a hundredth of an interval between knots and the removal tolerance 1e-6, the order is 3.2. With
        a tenth of an interval it is 2.2.
      - If each test function takes the sign of Gamma at its own point, and not its side of the two zeros, the error stalls at 1e-4.
    claims:
      repeating_helps:
        claim: Repeating the knots next to the switches, as Algorithm 9.2 does, reduces the error considerably.
        where: Section 9.5
        measured: its error over that of Algorithm 9.1, on the finest level
        measure: {kind: measures.quotient, of: l2_error, at: {algorithm: "9_2"}, by: {algorithm: "9_1"}, last: level}
        high: 0.5
      inserting_helps_more:
        claim: Inserting knots at the zeros of Gamma, as Algorithm 9.3 does, reduces it further.
        where: Section 9.5
        measured: its error over that of Algorithm 9.2, on the finest level
        measure: {kind: measures.quotient, of: l2_error, at: {algorithm: "9_3"}, by: {algorithm: "9_2"}, last: level}
        high: 0.5
      nearly_optimal:
        claim: Algorithm 9.3 nearly reaches the optimal order 4.
        where: Section 9.5
        measured: the fitted order over all levels
        measure: {kind: measures.value, of: slope}
        at: {algorithm: "9_3"}
        low: 3.75
        cause: start_of_uncertain_volatility
        explains: 3.696
      as_accurate_as_ours:
        claim: Algorithm 9.3 as printed is as accurate as our variant.
        where: not in the thesis
        measured: the greatest quotient of their errors
        measure: {kind: measures.quotient, of: l2_error, at: {algorithm: "9_3"}, by: {algorithm: ours}}
        high: 1.5

  table_9_1:
    notes:
      - >-
        N counts today's breakpoints, which fits the column of Algorithm 9.1. The printed N of the other two falls below that of the
        starting mesh, so the author's program must remove some of those knots too. We remove only inserted ones.
      - As in the thesis, Newton's method ends after 12 steps at the latest. We add how often it comes to that.
    readings:
      - >-
        The printed algorithms stop once two iterates differ by less than a tolerance, while Section 9.5 speaks of a residual below
        1e-11. We stop at a change of 1e-11. Stopping at the residual saves about one step: Algorithm 9.1 then needs 2.2, 1.9,
        1.4 and 1.1 in the first four rows, which is further from the printed counts.
      - >-
        With the volatility from the left end of each support, and stopping at the residual, Algorithm 9.3 needs 6.8, 5.9, 5.2, 9.3
        and 8.6 steps, and often reaches the cap. That is nearer to the printed counts, but its order is only 2.4. No reading that
        we tried gives both the printed counts and the printed order.
    claims:
      more_steps:
        claim: Algorithm 9.3 needs more Newton steps than Algorithm 9.1.
        where: Section 9.5
        measured: the least quotient of their counts
        measure: {kind: measures.quotient, of: iterations, at: {algorithm: "9_3"}, by: {algorithm: "9_1"}, take: least}
        low: 1.1
      more_steps_than_9_2:
        claim: Algorithm 9.3 needs more Newton steps than Algorithm 9.2.
        where: Section 9.5
        measured: the least quotient of their counts
        measure: {kind: measures.quotient, of: iterations, at: {algorithm: "9_3"}, by: {algorithm: "9_2"}, take: least}
        low: 1.1
      steady:
        claim: The Newton steps of each algorithm vary only slightly under refinement.
        where: Section 9.5
        measured: the greatest count over the least, for the algorithm that varies most; the printed counts give 1.6
        measure: {kind: measures.spread, of: iterations, along: steps}
        at: {algorithm: ["9_1", "9_2", "9_3"]}
        high: 1.6
        cause: knot_tolerances_of_9_3
        explains: 2.417

  figure_9_3:
    notes:
      - >-
        For Figures 9.3 to 9.5 the text calls the orders optimal for linear splines and nearly optimal for cubic ones, and gives no
        numbers. We enter the optimal orders as the printed ones. Linear splines take Algorithm 9.1, since 9.3 needs a pointwise Gamma.
    claims:
      linear_order:
        claim: Linear splines give the price with the optimal order 2.
        where: Section 9.5
        measured: the fitted order over all levels
        measure: {kind: measures.value, of: price_slope}
        at: {order: 2}
        low: 1.75
        high: 2.25
      cubic_order:
        claim: Cubic splines give the price with nearly the optimal order 4.
        where: Section 9.5
        measured: the fitted order over all levels
        measure: {kind: measures.value, of: price_slope}
        at: {order: 4}
        low: 3.75
        cause: start_of_uncertain_volatility
        explains: 3.696
      cubic_is_better:
        claim: Cubic splines give a much smaller error of the price than linear ones.
        where: Section 9.5
        measured: the cubic error over the linear one, on the finest level
        measure: {kind: measures.quotient, of: l2_error, at: {order: 4}, by: {order: 2}, last: level}
        high: 0.5

  figure_9_4:
    claims:
      linear_order:
        claim: Linear splines give Delta with the optimal order 1.
        where: Section 9.5
        measured: the fitted order over all levels
        measure: {kind: measures.value, of: delta_slope}
        at: {order: 2}
        low: 0.75
        high: 1.25
      cubic_order:
        claim: Cubic splines give Delta with nearly the optimal order 3.
        where: Section 9.5
        measured: the fitted order over all levels
        measure: {kind: measures.value, of: delta_slope}
        at: {order: 4}
        low: 2.75
      cubic_is_better:
        claim: Cubic splines give a much smaller error of Delta than linear ones.
        where: Section 9.5
        measured: the cubic error over the linear one, on the finest level
        measure: {kind: measures.quotient, of: delta_error, at: {order: 4}, by: {order: 2}, last: level}
        high: 0.5

  figure_9_5:
    notes:
      - >-
        Linear splines have no second derivative, and the thesis does not say what it draws for them. We interpolate the second
        differences of the price. No order is optimal for these, so we judge none.
    claims:
      cubic_order:
        claim: Cubic splines give Gamma with nearly the optimal order 2.
        where: Section 9.5
        measured: the fitted order over all levels
        measure: {kind: measures.value, of: gamma_slope}
        at: {order: 4}
        low: 1.75

  figure_9_6:
    notes:
      - >-
        The error of the switches does not fall on every level: it is larger on 256 intervals than on 128. The enlargement leaves
        out the coarsest mesh, whose switch is 0.06 away.
    claims:
      converges:
        claim: The volatility converges to that of the reference as the mesh is refined.
        where: Section 9.5
        measured: the error of today's switches on 512 intervals over that on 32; the order 1 of (9.31) would give 1/16
        measure: {kind: measures.growth, of: switch_error, along: level}
        high: 0.0625

  figure_9_7:
    notes:
      - >-
        Chapter 9 prints no price. Its Example 9.10 is the butterfly of Pooley, Forsyth and Vetzal (2003) with strikes a tenth as
        large, so we check the worst case against their price.
    claims:
      worst_below:
        claim: The worst case lies below the Black-Scholes price at the middle volatility.
        where: Section 9.5
        measured: the greatest excess of the worst case over that price, for S from 7 to 13
        measure: {kind: measures.difference, of: common_price, at: {scenario: worst case}, less: {scenario: Black-Scholes}}
        high: 0
      best_above:
        claim: The best case lies above it.
        where: Section 9.5
        measured: the least excess of the best case over that price, for S from 7 to 13
        measure:
          {kind: measures.difference, of: common_price, at: {scenario: best case}, less: {scenario: Black-Scholes}, take: least}
        low: 0
      published_price:
        claim: The worst case at the middle strike is a tenth of the published 2.2977, to one unit of its last digit.
        where: Pooley, Forsyth and Vetzal (2003)
        measured: the worst-case price at S = 10
        measure: {kind: measures.value, of: middle_price}
        at: {scenario: worst case}
        low: 0.22976
        high: 0.22978
