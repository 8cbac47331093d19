predicate arcsieve_table_bool(array[int] of var bool: xs, array[int] of bool: cells);

predicate fzn_table_bool(array[int] of var bool: xs, array[int, int] of bool: t) = arcsieve_table_bool(xs, array1d(t));
