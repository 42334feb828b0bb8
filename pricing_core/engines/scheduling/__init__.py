"""From dates, calendars and curves to a schedule in years."""
