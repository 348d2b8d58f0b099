-- The cells of the matrices $3, which lie between $1 and $2.
from result.cells where matrix_id between $1 and $2 and matrix_id in (select unnest($3::integer[])) order by matrix_id;
