-- Of the matrices $3, which lie between $1 and $2, those that are kept in single precision.
from result.rounded where matrix_id between $1 and $2 and matrix_id in (select unnest($3::integer[]));
