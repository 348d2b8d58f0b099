"""Series on different clocks: finding how today's returns answer yesterday's news, and what that does to risk."""
