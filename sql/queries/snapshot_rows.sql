-- The delivered holdings of the portfolios $1 on the dates $2 in the files $3.
select portfolio, date, asset, kind, amount, price from raw.positions
semi join (select unnest($1::varchar[]) as portfolio, unnest($2::date[]) as date, unnest($3::integer[]) as file_id) using (portfolio, date, file_id)
order by portfolio, date, line;
