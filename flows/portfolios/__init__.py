"""The team's own portfolios: what they held on each date, their risk under its forecast, and how they fared."""
