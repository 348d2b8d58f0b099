-- The single-precision cells of the matrices $3, which lie between $1 and $2.
select source_id as matrix_id, i, j, covariance from result.rounded_cells
where source_id between $1 and $2 and source_id in (select unnest($3::integer[])) order by source_id;
