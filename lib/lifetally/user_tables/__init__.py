"""From a name or a file that a user gives, to a life table, a service table or a cohort."""
