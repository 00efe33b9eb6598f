# S. Boschert, B-Spline Based Methods: From Monotone Multigrid Schemes for American Options to Uncertain
# Volatility Models. PhD thesis, Cologne, 2020. docs/configuration.md explains the keys.
citation: Boschert (2020)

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

shared:
  - &orders [2, 3, 4]
  - &options [put, call, butterfly]
  - &knots {repeated: {}, simple: {repeated_knots: false}}
  - &names
    {repeated: repeated knots, simple: simple knots, put: Black-Scholes put, call: Black-Scholes call,
     butterfly: Black-Scholes butterfly, heston: Heston put, euler: implicit Euler,
     crank_nicolson: Crank-Nicolson, rannacher: Rannacher, steps: time steps, pre: sweeps before the correction,
     neumann: Neumann (2.111), dirichlet: Dirichlet (2.110)}

  # References that are converged in space and time. The thesis takes Euler steps; BDF2 needs far fewer.
  - &reference
    standard: {order: 4, level: 12, solver: active_set, scheme: bdf2, grading: 2, steps: 2048}
    full: {order: 4, level: 12, solver: active_set, scheme: euler, steps: 524288}
  - &warm_cycles {order: 4, solver: multigrid, start: previous, sweep_along: x, contraction: free}
  - &heston_reference
    smoke: {<<: *warm_cycles, level: 7, scheme: bdf2, grading: 2, steps: 50}
    standard: {<<: *warm_cycles, level: 10, scheme: bdf2, grading: 2, steps: 128}
    full: {<<: *warm_cycles, level: 10, scheme: euler, steps: 16384}

  # Studies of the error in space: all levels and their reference share one time grid, so its error cancels.
  - &in_space
    case: {steps: {smoke: 64, standard: 1024, full: 524288}}
    reference: {order: 4, level: {smoke: 12, standard: 14, full: 13}, repeated_knots: true}
  - &space_levels {smoke: [5, 6, 7], standard: [5, 6, 7, 8, 9, 10, 11]}
  - &heston_in_space
    case: {start: previous, steps: {smoke: 8, standard: 64, full: 16384}}
    reference: {order: 4, level: {smoke: 7, standard: 10}, repeated_knots: true}
  - &heston_space_levels {smoke: [4, 5], standard: [5, 6, 7, 8]}

  - &greeks {kind: lines.lines, x: spot, y: [price, delta, gamma], columns: knots, labels: *names}
  - &schemes {kind: lines.lines, x: spot, y: [delta, gamma], columns: steps, hue: scheme, labels: *names}
  - &smoothing {kind: lines.lines, x: pre, y: [iterations, rho, seconds], hue: order, labels: *names}
  - &test_levels {smoke: [3, 4, 5, 6], standard: [3, 4, 5, 6, 7, 8, 9, 10]}

  # Time steps in proportion to h^(-3/2)
  - &levels_and_steps
    smoke: {6: {steps: 16}, 7: {steps: 46}, 8: {steps: 128}}
    standard:
      {6: {steps: 16}, 7: {steps: 46}, 8: {steps: 128}, 9: {steps: 363}, 10: {steps: 1024}, 11: {steps: 2897},
       12: {steps: 8192}}
  # The thesis sweeps along v. That takes our kernels twice as long, so from level 9 on we sweep along x.
  - &along_v {sweep_along: v}
  - &heston_levels_and_steps
    smoke: &up_to_6 {5: {<<: *along_v, steps: 3}, 6: {<<: *along_v, steps: 8}}
    standard: &up_to_9 {<<: *up_to_6, 7: {<<: *along_v, steps: 23}, 8: {<<: *along_v, steps: 64}, 9: {steps: 182}}
    full: {<<: *up_to_9, 10: {steps: 512}}
  - &pgs {solver: gauss_seidel, start: obstacle}
  - &methods {pgs: Gauss-Seidel, mmg: multigrid}
  - &headings
    {<<: *methods, example: option, put: put, call: call, butterfly: butterfly, heston: Heston put, N: N,
     time_steps: time steps, iterations: iterations, rho: mean rate ρ, seconds_per_step: seconds per step,
     work_units: work units, rate: order, true_h1_error: true H¹ error (ours), diagonal_error: by diagonal points (ours)}

  # Chapter 9. Newton's method stops as the printed algorithms say, once two iterates agree.
  - &printed_9_1 {algorithm: fixed_knots, stop: change}
  - &printed_9_3 {algorithm: inserted_knots, stop: change}
  - &our_9_3 {algorithm: switch_knots, stop: change}
  - &algorithms
    {"9_1": *printed_9_1, "9_2": {algorithm: repeated_knots, stop: change}, "9_3": *printed_9_3, ours: *our_9_3}
  - &algorithm_names {"9_1": Algorithm 9.1, "9_2": Algorithm 9.2, "9_3": Algorithm 9.3, ours: our variant of 9.3}
  - &linear_and_cubic {version: {printed: {}}, order: {2: *printed_9_1, 4: *printed_9_3}}
  - &our_cubic {version: {ours: *our_9_3}, order: [4]}
  - &uncertain_reference
    smoke: &uncertain_smoke_reference {order: 4, algorithm: switch_knots, stop: residual, level: 8, steps: 256}
    standard: &uncertain_standard_reference {order: 4, algorithm: switch_knots, stop: residual, level: 10, steps: 4096}
  - &steps_like_h_squared
    smoke: {5: {steps: 4}, 6: {steps: 16}, 7: {steps: 64}}
    standard: {5: {steps: 4}, 6: {steps: 16}, 7: {steps: 64}, 8: {steps: 256}, 9: {steps: 1024}}
  - &steps_for_uncertain_delta
    smoke: {5: {steps: 8}, 6: {steps: 23}, 7: {steps: 64}}
    standard: {5: {steps: 8}, 6: {steps: 23}, 7: {steps: 64}, 8: {steps: 182}, 9: {steps: 512}}
  - &steps_for_uncertain_gamma
    smoke: {5: {steps: 16}, 6: {steps: 32}, 7: {steps: 64}}
    standard: {5: {steps: 16}, 6: {steps: 32}, 7: {steps: 64}, 8: {steps: 128}, 9: {steps: 256}}
  - &uncertain_finest {level: {smoke: 7, standard: 9}, steps: {smoke: 64, standard: 1024}}

items:
  figure_2_1:
    caption: What the holder of a put and of a call receives.
    solved: false
    blocks: [{case: {level: 2, steps: 1}, vary: {example: [put, call]}}]
    dataset: {kind: curves.payoffs}
    plot: {kind: sketches.payoffs, columns: example}

  figure_2_2:
    caption: What the holder of a butterfly spread receives.
    solved: false
    blocks: [{case: {example: butterfly, level: 2, steps: 1}}]
    dataset: {kind: curves.payoffs}
    plot: {kind: sketches.payoffs}

  figure_2_3:
    caption: The put of example 8.2 leaves its payoff at the exercise boundary, which rises to the strike.
    blocks: [{case: {example: put, level: 12, scheme: bdf2, grading: 2, steps: 256, snapshots: 128}}]
    dataset: {kind: curves.free_boundary, window: [0, 10]}
    plot: {kind: sketches.free_boundary}

  figure_7_1:
    caption: Cubic knots on two nested grids, with the strike taken three times on both.
    blocks: [{case: {example: elliptic}, vary: {grid: {fine: {level: 4}, coarse: {level: 3}}}}]
    dataset: {kind: curves.knots}
    plot: {kind: sketches.knots, rows: grid, labels: {fine: fine grid, coarse: coarse grid}, marks: {K: 10}}

  figure_8_1:
    caption: The cubic knots of the test problem, without and with a double knot at the free boundary.
    blocks: [{case: {example: elliptic, level: 3}, vary: {knots: [uniform, aligned]}}]
    dataset: {kind: curves.knots}
    plot:
      {kind: sketches.knots, rows: knots, labels: {uniform: uniform knots, aligned: with the free boundary},
       marks: {S_f: 3.1531, K: 10}}

  figure_8_2:
    caption: Errors for the test problem on uniform knots, and on knots refined towards the free boundary.
    blocks:
      - {case: {example: elliptic}, vary: {knots: [uniform], order: *orders, level: *test_levels}, reference: exact}
      - {case: {example: elliptic}, vary: {knots: [refined], order: [3, 4], level: *test_levels}, reference: exact}
    plot:
      {kind: lines.lines, x: intervals, y: [h1_error, boundary_error], hue: [knots, order], log: xy,
       slopes: {h1_error: [1, 2, 3], boundary_error: [2]}}

  table_8_1:
    caption: Errors for the test problem on uniform knots. The H¹ error takes five Gauss points in each interval.
    blocks:
      - {case: {example: elliptic, gauss_points: 5}, vary: {order: *orders, level: *test_levels}, reference: exact}
    table: {values: [N, h1_error, rate, boundary_error, true_h1_error], labels: *headings}
    beside: {}
    plot:
      {kind: lines.lines, x: intervals, y: [h1_error, boundary_error], hue: order, log: xy,
       slopes: {h1_error: [1, 1.5], boundary_error: [1]}}

  table_8_2:
    caption: Errors for the test problem with the free boundary as a knot, which restores the order k - 1.
    blocks:
      - {case: {example: elliptic, knots: aligned}, vary: {order: [3, 4], level: *test_levels}, reference: exact}
    table: {values: [N, h1_error, rate, boundary_error], labels: *headings}
    beside: {}
    plot: {kind: lines.lines, x: intervals, y: h1_error, hue: order, log: xy, slopes: [2, 3]}

  figure_8_3:
    caption: Vega and Gamma of the Heston put at the strike. A Dirichlet condition at the lowest variance spoils both.
    blocks:
      - case: {example: heston, steps: {smoke: 8, standard: 64}}
        vary: {v_boundary: [neumann, dirichlet], level: {smoke: [4, 5], standard: [5, 6, 7]}}
    dataset: {kind: surfaces.at_the_strike}
    plot: {kind: lines.lines, x: variance, y: [vega, gamma], columns: v_boundary, hue: level, labels: *names}

  figure_8_4:
    caption: >-
      Price, Delta and Gamma of the put on level 9. Without repeated knots the Greeks oscillate at the strike, far
      beyond the panels (insets on the right). With either, Gamma overshoots at the free boundary (inset on the left).
    blocks: [{case: {example: put, level: 9, steps: 1024}, vary: {knots: *knots}}]
    dataset: {kind: curves.greeks, window: [0, 12]}
    plot:
      <<: *greeks
      limits: {gamma: [-0.02, 0.3], delta: [-1.05, 0.05]}
      insets:
        - {y: delta, column: simple, window: [4.7, 5.3], box: [0.64, 0.14, 0.34, 0.5]}
        - {y: gamma, column: simple, window: [4.7, 5.3], box: [0.64, 0.48, 0.34, 0.5]}
        - {y: gamma, column: repeated, window: [1.6, 2.2], box: [0.64, 0.48, 0.34, 0.5]}

  figure_8_5:
    caption: >-
      Price, Delta and Gamma of the call on level 9. The insets show the strike without repeated knots, and Gamma
      at the free boundary with them.
    blocks: [{case: {example: call, level: 9, steps: 1024}, vary: {knots: *knots}}]
    dataset: {kind: curves.greeks, window: [2, 18]}
    plot:
      <<: *greeks
      limits: {gamma: [-0.02, 0.3], delta: [-0.05, 1.05]}
      insets:
        - {y: delta, column: simple, window: [7.2, 7.8], box: [0.64, 0.14, 0.34, 0.5]}
        - {y: gamma, column: simple, window: [7.2, 7.8], box: [0.64, 0.48, 0.34, 0.5]}
        - {y: gamma, column: repeated, window: [11.5, 12.0], box: [0.64, 0.48, 0.34, 0.5]}

  figure_8_6:
    caption: >-
      Price, Delta and Gamma of the butterfly on level 9. Delta jumps at the middle strike, where it is exercised. The
      insets show the highest strike without repeated knots, and the overshoot of Gamma at the lower free boundary with
      them.
    blocks: [{case: {example: butterfly, level: 9, steps: 1024}, vary: {knots: *knots}}]
    dataset: {kind: curves.greeks, window: [0, 30]}
    plot:
      <<: *greeks
      limits: {gamma: [-0.12, 0.4], delta: [-1.1, 1.1]}
      insets:
        - {y: delta, column: simple, window: [14.4, 15.6], box: [0.66, 0.6, 0.32, 0.38]}
        - {y: gamma, column: simple, window: [14.4, 15.6], box: [0.66, 0.48, 0.32, 0.5]}
        - {y: gamma, column: repeated, window: [6.5, 7.5], box: [0.66, 0.48, 0.32, 0.5]}

  figure_8_7:
    caption: Price, Delta and Gamma of the Heston put on level (7, 6), with and without repeated knots.
    blocks: [{case: &surface {example: heston, level: {smoke: 5, standard: 7}, steps: {smoke: 8, standard: 64}}, vary: {knots: *knots}}]
    dataset: {kind: surfaces.greeks, window: [3, 20]}
    plot: {kind: surfaces.surfaces, x: spot, y: variance, z: [price, delta, gamma], columns: knots, labels: *names}

  figure_8_8:
    caption: Vega of the Heston put on level (7, 6). It vanishes at both ends in v, as the Neumann condition demands.
    blocks: [{case: *surface}]
    dataset: {kind: surfaces.greeks, window: [3, 25]}
    plot: {kind: surfaces.surfaces, x: spot, y: variance, z: [vega]}

  figure_8_9:
    caption: Repeated knots at the strikes raise the order of cubic splines in H¹ from 1/2 to 3/2.
    blocks:
      - {<<: *in_space, vary: {example: *options, knots: *knots, level: *space_levels}}
      - {<<: *heston_in_space, vary: {example: [heston], knots: *knots, level: *heston_space_levels}}
    plot:
      {kind: lines.lines, x: intervals, y: h1_error, hue: knots, columns: example, wrap: 2, log: xy,
       slopes: [0.5, 1.5], labels: *names}

  figure_8_10:
    caption: The error in time for example 8.6. The moving boundary keeps all three schemes below second order.
    blocks:
      - case: {example: long_call, level: 12}
        vary:
          scheme: [euler, crank_nicolson, rannacher]
          steps: {smoke: [16, 32, 64], standard: [4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384]}
        reference:
          smoke: {scheme: bdf2, grading: 2, steps: 512}
          standard: {scheme: bdf2, grading: 2, steps: 65536}
          full: {scheme: euler, steps: 524288}
    dataset: {kind: curves.orders_in_time}
    plot: {kind: lines.lines, x: steps, y: h1_error, hue: scheme, log: xy, slopes: [0.5, 1, 1.2], labels: *names}

  figure_8_11:
    caption: >-
      Delta and Gamma for example 8.6 on level 9. Crank-Nicolson oscillates unless its steps are many. The insets show
      the strike in full. At today's free boundary Gamma overshoots with either scheme.
    blocks:
      - {case: {example: long_call, level: 9}, vary: {scheme: [crank_nicolson, euler], steps: [16, 128, 1024]}}
    dataset: {kind: curves.greeks_and_sizes, window: [3, 11]}
    plot:
      <<: *schemes
      limits: {gamma: [-0.25, 1.25]}
      insets:
        - {y: delta, column: 16, window: [7.25, 7.75], box: &upper_left [0.16, 0.56, 0.31, 0.42]}
        - {y: delta, column: 128, window: [7.25, 7.75], box: *upper_left}
        - {y: gamma, column: 16, window: [7.25, 7.75], box: *upper_left}
        - {y: gamma, column: 128, window: [7.25, 7.75], box: *upper_left}

  figure_8_12:
    caption: Rannacher's start damps the oscillation at the strike, but not that along the path of the boundary.
    blocks: [{case: {example: long_call, level: 9}, vary: {scheme: [rannacher, euler], steps: [16, 64, 256]}}]
    dataset: {kind: curves.greeks_and_sizes, window: [4, 11]}
    plot: *schemes

  figure_8_13:
    caption: The H¹ error by spline order. Cubic splines gain little or nothing over quadratic ones.
    blocks:
      - {<<: *in_space, vary: {example: *options, order: *orders, level: *space_levels}}
      - {<<: *heston_in_space, vary: {example: [heston], order: *orders, level: *heston_space_levels}}
    plot:
      {kind: lines.lines, x: intervals, y: h1_error, hue: order, columns: example, wrap: 2, log: xy,
       slopes: [1, 1.5], labels: *names}

  figure_8_14:
    caption: The L² error of Gamma away from the exercise boundary, for quadratic and cubic splines.
    blocks:
      - {<<: *in_space, vary: {example: *options, order: [3, 4], level: *space_levels}}
      - {<<: *heston_in_space, vary: {example: [heston], order: [3, 4], level: *heston_space_levels}}
    dataset: {kind: convergence.rates, error: gamma_error}
    plot:
      {kind: lines.lines, x: intervals, y: gamma_error, hue: order, columns: example, wrap: 2, log: xy,
       slopes: [1, 2], labels: *names}

  table_8_3:
    caption: V(2, 1) cycles after nested iteration against projected Gauss-Seidel, for the Heston put with 128 steps.
    blocks:
      - case: {example: heston, steps: 128, contraction: product}
        vary:
          order: *orders
          level:
            smoke: {4: *along_v, 5: *along_v}
            standard: {4: *along_v, 5: *along_v, 6: *along_v, 7: *along_v, 8: *along_v, 9: {}}
          method: {mmg: {pre: 2}, pgs: *pgs}
    table: {values: [iterations, rho], columns: [method], labels: *headings}

  table_8_4:
    caption: V(3, 1) cycles from the obstacle do not depend on the number of grids.
    blocks:
      - case: {level: 9, steps: 1024, solver: multigrid, pre: 3, contraction: product_of_both}
        vary: {example: [put, butterfly], levels: {smoke: [4], standard: [2, 3, 4, 5, 6]}, order: *orders}
      - case: {<<: *along_v, level: 8, steps: 64, start: obstacle, pre: 3, contraction: product}
        vary: {example: [heston], levels: {smoke: [4], standard: [2, 3, 4, 5, 6]}, order: *orders}
    table: {values: [iterations, rho], columns: [order], labels: *headings}

  table_8_5:
    caption: Projected Gauss-Seidel against V(1, 1) cycles after nested iteration, with cubic splines and Euler steps.
    blocks:
      - case: {contraction: product}
        vary: {example: *options, level: *levels_and_steps, method: {pgs: *pgs}}
      - case: {contraction: product_of_both}
        vary: {example: *options, level: *levels_and_steps, method: {mmg: {solver: multigrid, start: nested, pre: 1}}}
        reference: *reference
    table: {values: [time_steps, iterations, rho, h1_error, rate], columns: [method], labels: *headings}
    beside: {}
    plot:
      {kind: lines.lines, x: intervals, y: [h1_error, iterations], hue: method, columns: example, log: xy,
       slopes: {h1_error: [1.5]}, labels: *methods}

  table_8_6:
    caption: >-
      Projected Gauss-Seidel against V(4, 1) cycles after nested iteration for the Heston put, with splines of the order
      k. The level l has the levels l in the spot and l - 1 in the variance. From level 9 on, our sweeps run along the
      spot, and not along the variance. The rate ρ is measured as the thesis seems to, and is no true contraction rate.
      The column "order" is the order of convergence. The last column imitates a slip that we suspect in the printed H¹
      errors: it takes only the Gauss points on the diagonal of each cell.
    blocks:
      - case: {example: heston, contraction: product}
        vary: {order: *orders, level: *heston_levels_and_steps, method: {pgs: *pgs}}
      - case: {example: heston, contraction: product}
        vary: {order: *orders, level: *heston_levels_and_steps, method: {mmg: {}}}
        reference: *heston_reference
      - case: {example: heston, steps: 1449, contraction: product}
        vary: {order: [4], level: {standard: [], full: [11]}, method: {pgs: *pgs, mmg: {}}}
    table:
      {values: [time_steps, iterations, seconds_per_step, rho, h1_error, rate, diagonal_error], columns: [method],
       labels: *headings}

  figure_8_15:
    caption: >-
      Cycles, rate and time by the number of sweeps before the coarse correction, for the butterfly on level 9 with 1024
      steps.
    blocks:
      - case: {example: butterfly, level: 9, solver: multigrid, start: nested, contraction: product_of_both}
        vary:
          run:
            whole: {steps: 1024}
            timed: {steps: 64, maturity: 0.03125, runs: {smoke: 1, standard: 7}} # the first 64 of the 1024 steps
          order: *orders
          pre: {smoke: [1, 2, 4], standard: [1, 2, 3, 4, 5, 6, 7, 8]}
    dataset: {kind: curves.timed_by_short_runs}
    plot: *smoothing

  figure_8_16:
    caption: >-
      Cycles, rate and time by the number of sweeps before the coarse correction, for the Heston put on level (9, 8)
      with 182 steps.
    blocks:
      - case: {example: heston, level: {smoke: 5, standard: 9}, contraction: product}
        vary:
          run:
            whole: {steps: {smoke: 3, standard: 182}}
            timed: {steps: 2, maturity: 0.002747, runs: {smoke: 1, standard: 3}} # the first two of the 182 steps
          order: *orders
          pre: [1, 2, 3, 4, 5, 6]
    dataset: {kind: curves.timed_by_short_runs}
    plot: *smoothing

  solvers:
    caption: >-
      Not in the thesis. Every solver on the cubic put and Heston problems, per Euler step, with V(2, 1) cycles after
      nested iteration.
    blocks:
      - case: {example: put}
        vary:
          example: [put]
          level: {smoke: {8: {steps: 128}}, standard: {8: {steps: 128}, 11: {steps: 2897}}}
          method: &solvers
            Gauss-Seidel: *pgs
            multigrid: &cycle {solver: multigrid, start: nested, pre: 2}
            optimised: {<<: *cycle, restriction: optimised}
            truncated: {<<: *cycle, truncated: true}
            truncated and optimised: {<<: *cycle, truncated: true, restriction: optimised}
            warm multigrid: {<<: *cycle, start: previous}
            warm truncated: {<<: *cycle, start: previous, truncated: true}
            active set: {solver: active_set}
      - vary:
          example: [heston]
          level: {smoke: {5: {steps: 3}}, standard: {5: {steps: 3}, 7: {steps: 23}}}
          method: *solvers
    table: {values: [iterations, work_units, seconds_per_step, rho], labels: *headings}

  figure_9_1:
    caption: >-
      Gamma in the worst case, 0.055 years before maturity, for volatilities from 0.15 to 0.65 on 512 intervals.
      The lower row enlarges the shaded stretch around the first switch of the volatility, with a dot at each knot.
    blocks:
      - case: {example: uncertain, maturity: 0.055, sigma_max: 0.65, level: {smoke: 8, standard: 9}, steps: {smoke: 56, standard: 225}}
        vary: {algorithm: *algorithms}
    dataset: {kind: uncertain.gamma_at_switch, window: [7, 13], reach: 0.15}
    plot: {kind: volatility.gamma, labels: *algorithm_names}

  figure_9_2:
    caption: >-
      The L2 error of the worst-case price with cubic splines, and time steps in proportion to h^2. With knots at the
      switches it falls like h^4 at first. On the finest mesh a small error of order 2 from the first time steps takes over.
    blocks:
      - case: {example: uncertain}
        vary: {algorithm: *algorithms, level: *steps_like_h_squared}
        reference: *uncertain_reference
    dataset: {kind: convergence.rates, error: l2_error}
    plot: {kind: lines.lines, x: intervals, y: l2_error, hue: algorithm, log: xy, slopes: [2, 4], labels: *algorithm_names}

  table_9_1:
    caption: Breakpoints N today, Newton steps per time step, and how many time steps ended at the cap of 12.
    blocks:
      - case: {example: uncertain}
        vary:
          algorithm: *algorithms
          steps:
            smoke: {4: {level: 5}, 16: {level: 6}, 64: {level: 7}}
            standard: {4: {level: 5}, 16: {level: 6}, 64: {level: 7}, 256: {level: 8}, 1024: {level: 9}}
    table:
      values: [N, iterations, capped]
      columns: [algorithm]
      labels: {<<: *algorithm_names, iterations: Newton steps, capped: at the cap}

  figure_9_3:
    caption: >-
      The worst-case price and its L2 error, with time steps in proportion to h^2. Linear splines take Algorithm 9.1,
      and cubic ones Algorithm 9.3. The last cubic rate is lower for the same reason as in Figure 9.2.
    blocks:
      - {case: {example: uncertain}, vary: {<<: *linear_and_cubic, level: *steps_like_h_squared}, reference: *uncertain_reference}
      - {case: {example: uncertain}, vary: {<<: *our_cubic, level: *steps_like_h_squared}, reference: *uncertain_reference}
    dataset: {kind: uncertain.greek_with_errors, greek: price, window: [7, 13]}
    plot: {kind: volatility.with_errors, greek: price, error: l2_error, slopes: [2, 4]}

  figure_9_4:
    caption: The worst-case Delta and its L2 error, with time steps in proportion to h^(3/2).
    blocks:
      - {case: {example: uncertain}, vary: {<<: *linear_and_cubic, level: *steps_for_uncertain_delta}, reference: *uncertain_reference}
      - {case: {example: uncertain}, vary: {<<: *our_cubic, level: *steps_for_uncertain_delta}, reference: *uncertain_reference}
    dataset: {kind: uncertain.greek_with_errors, greek: delta, window: [7, 13]}
    plot: {kind: volatility.with_errors, greek: delta, error: delta_error, slopes: [1, 3]}

  figure_9_5:
    caption: >-
      The worst-case Gamma and its L2 error, with time steps in proportion to h. Gamma of linear splines is a second
      difference.
    blocks:
      - {case: {example: uncertain}, vary: {<<: *linear_and_cubic, level: *steps_for_uncertain_gamma}, reference: *uncertain_reference}
      - {case: {example: uncertain}, vary: {<<: *our_cubic, level: *steps_for_uncertain_gamma}, reference: *uncertain_reference}
    dataset: {kind: uncertain.greek_with_errors, greek: gamma, window: [7, 13]}
    plot: {kind: volatility.with_errors, greek: gamma, error: gamma_error, slopes: [2]}

  figure_9_6:
    caption: >-
      Above, today's volatility in the worst case by Algorithm 9.3, and its first switch on several meshes. Below, and
      not in the thesis, the distance of the switches from those of the reference, and the reference's switches over time.
    blocks:
      - {case: {<<: *printed_9_3, example: uncertain}, vary: {level: *steps_like_h_squared}}
      - case: {example: uncertain}
        vary: {level: {smoke: {8: *uncertain_smoke_reference}, standard: {10: *uncertain_standard_reference}}}
    dataset: {kind: uncertain.volatility}
    plot: {kind: volatility.switches, window: [7, 13]}

  figure_9_7:
    caption: The worst and the best case enclose the Black-Scholes price at the middle volatility.
    blocks:
      - case: *uncertain_finest
        vary:
          scenario:
            best case: {<<: *printed_9_3, example: uncertain, bound: upper, level: {smoke: 7, standard: 8}, steps: {smoke: 64, standard: 256}}
            Black-Scholes: {example: certain, scheme: bdf2}
            worst case: {<<: *printed_9_3, example: uncertain}
    dataset: {kind: uncertain.scenarios, window: [7, 13]}
    plot: {kind: lines.lines, x: spot, y: price, hue: scenario}
