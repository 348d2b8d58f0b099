-- Internal. One row for each portfolio's outcome that counts. A replay has none of the user's own portfolios.
create or replace macro result.comparable_outcomes(chosen_setup, treatment) as table
from result.portfolio_outcomes semi join result.comparable_sets(chosen_setup, treatment) using (as_of, horizon, is_replayed)
where portfolio in ('equal_weight', 'min_variance')
union all
from result.portfolio_outcomes semi join (from result.origins where setup = chosen_setup) using (as_of)
where portfolio not in ('equal_weight', 'min_variance');
