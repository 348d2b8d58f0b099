-- Tonight's one-day weights beside each model's rank.
select model, round(weight, 3) as weight, rank, in_confidence_set
from leaderboard left join weights using (as_of, horizon, model)
where horizon = 1 and loss = 'qlike'
order by rank;
