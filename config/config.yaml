# smoke: small, for tests. standard: every item, in minutes. full: every printed size, in under two hours on 2 cores.
scale: standard

# Each has its examples and items in config/<paper>.yaml. The outlook is no paper, but our own results.
papers: [boschert, holtz_kunoth, holtz, santos, levy, outlook]
