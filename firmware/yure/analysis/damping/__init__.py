"""Estimators of one mode's frequency and damping, a module per method.

Equation numbers are those of the Architectural Institute of Japan, *Damping in Buildings*
(2000), chapter 4.
"""
