"""Stochastic dual dynamic programming (Pereira and Pinto 1991), for trees of independent periods."""
