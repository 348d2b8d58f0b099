-- Remakes the imported days from the temporary table `delivered`. A day with a correlation beyond one is not used.
delete from clean.realised_daily where source = 'imported';
delete from clean.doubts where stage = 'realised';

create or replace temp table impossible as
select c.* from delivered c
join delivered a on (a.date, a.asset_i, a.asset_j, a.place) = (c.date, c.asset_i, c.asset_i, 1)
join delivered b on (b.date, b.asset_i, b.asset_j, b.place) = (c.date, c.asset_j, c.asset_j, 1)
where c.place = 1 and c.covariance ** 2 > 1.001 * a.covariance * b.covariance;

insert into clean.doubts
select 'realised', file_id, line, asset_i, date, 'it implies a correlation beyond one; the day is not used'
from impossible
union all
select 'realised', file_id, line, asset_i, date, 'a later line or file has another value for this pair'
from delivered where abs(covariance - winner) > 1e-6 * abs(winner);

insert into clean.realised_daily
select date, 'imported', asset_i, asset_j, covariance from delivered
where place = 1 and date not in (select date from impossible) order by date;

drop table delivered;
drop table impossible;
