"""From a vendor's file to quotes. `quote_table.py`, one folder up, runs these parts in order.

`layouts`, `matrix` and `sections` find the columns, under the names in `fields`. `listing` reads
them, with any `symbols`, into an entry for each option. `ends` settles the expiries, `selection`
the date and the root to fit, and `values` whether a quote is its prices or its vol.
"""
