"""A second solver for dated options, notes and early exercise, written to judge `auto`.

It collocates the pricing equation at Gauss points, piece by piece in ln S, and steps back in time
by a Padé approximant. It reads a `/v1/price` request itself, with times in years and one maturity.
From the library it takes nothing but each model's local vol.
"""
