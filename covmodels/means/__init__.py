"""Mean equations, and what they do to the covariance of a return over several periods."""
