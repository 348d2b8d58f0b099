-- Every asset's beta to one stock, as forecast for the next quarter.
select asset, round(beta, 2) as beta from portfolio_betas(map {'JPM': 1}, 63) order by beta desc;
