predicate arcsieve_table_int_reif(array[int] of var int: xs, array[int] of int: cells, var bool: b);

predicate fzn_table_int_reif(array[int] of var int: xs, array[int, int] of int: t, var bool: b) =
    arcsieve_table_int_reif(xs, array1d(t), b);
