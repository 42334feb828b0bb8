"""Names for the places on the axes of length two that the contour's arrays have.

A side's number is also that of the solution that fades toward it: ψ fades toward the lower end, and
φ toward the upper. So one index often serves for both.
"""

LOWER, UPPER = 0, 1
PSI, PHI = LOWER, UPPER
VALUE, SLOPE = 0, 1
# The axes of the grid of pairs (p, q): the rates inside a region and outside it.
INSIDE, OUTSIDE = 0, 1
