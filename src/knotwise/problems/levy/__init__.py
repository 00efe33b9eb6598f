"""Options under Lévy models, in x = log(S / K): the inequality (3.4) in Matache, Nitsche and Schwab (2005)."""
