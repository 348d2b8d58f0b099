"""What people read: the summary, the page, the artifacts in Prefect, and exported matrices."""
