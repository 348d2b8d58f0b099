"""From the raw layer to the clean one."""
