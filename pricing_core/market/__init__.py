"""The market: spots, curves, dividends, calendars and day counts."""
