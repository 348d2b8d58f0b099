"""One turn at writing to a workspace, and how Prefect's tasks find it. Only the flows and the commands know of it."""
