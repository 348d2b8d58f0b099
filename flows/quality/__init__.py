"""From raw rows to what the models may see on a date. No step uses anything dated later."""
