"""Pure functions from DataFrame to DataFrame: merging, rules, timelines and exposure."""
