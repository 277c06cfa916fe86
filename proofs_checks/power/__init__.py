"""Can the checks fail? Planted defects, false alarms, and the search against the exact optimum."""
