-- A portfolio's annualised volatility over the next month, and where it comes from.
select asset, weight, round(contribution, 4) as contribution, round(share, 3) as share
from risk_contributions(map {'AAPL': 0.5, 'XOM': 0.3, 'JPM': 0.2}, 21)
order by share desc;
