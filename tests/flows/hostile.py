"""Asset names that must stay text wherever they go."""

NAMES = ("<b>x</b>", "a'); --", "=1+1", "a|b", "BRK.B")
