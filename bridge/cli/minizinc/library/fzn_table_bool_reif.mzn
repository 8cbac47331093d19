predicate arcsieve_table_bool_reif(array[int] of var bool: xs, array[int] of bool: cells, var bool: b);

predicate fzn_table_bool_reif(array[int] of var bool: xs, array[int, int] of bool: t, var bool: b) =
    arcsieve_table_bool_reif(xs, array1d(t), b);
