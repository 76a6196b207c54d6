"""What the DAGs share. Airflow parses them often, so heavy imports wait until a task runs."""
