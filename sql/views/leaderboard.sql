-- One row for each horizon, loss and model: the mean loss over dates that all the ranked models share.
-- A model is in the 90% confidence set until there is evidence enough to put it out.
create or replace view leaderboard as
select horizon, model, loss, value, rank, coalesce(confidence_p_value > 0.1, true) as in_confidence_set,
       confidence_p_value, statistic_against_combined, p_value_against_combined, proxy, n_dates, as_of
from result.leaderboard
where as_of = (from result.newest);
