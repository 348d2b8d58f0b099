"""From delivered prices, returns and rates to the history that the engine cuts its windows from."""
