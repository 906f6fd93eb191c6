"""Estimators of one mode's frequency and damping, a module per family of methods.

Equation numbers are those of the Architectural Institute of Japan, *Damping in Buildings*
(2000), chapter 4.
"""
