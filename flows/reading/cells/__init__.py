"""What one cell means: a date, a time, a number, a header word or a currency."""
