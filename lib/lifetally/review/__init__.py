"""What an auditor does with a study: trace, query, compare, publish and verify."""
