"""The Black-Scholes-Barenblatt equation of uncertain volatility: chapter 9 of Boschert (2020).

    V_tau - (r - q) S V_S + r V = sigma^2 S^2 V_SS / 2,

where sigma is the least or the greatest volatility, by the sign of Gamma.
"""
