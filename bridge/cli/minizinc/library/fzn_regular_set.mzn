predicate arcsieve_regular_set(array[int] of var int: xs, int: Q, set of int: S, array[int] of int: d, int: q0, set of int: F);

predicate fzn_regular_set(array[int] of var int: xs, int: Q, set of int: S, array[int, int] of int: d, int: q0, set of int: F) =
    arcsieve_regular_set(xs, Q, S, array1d(d), q0, F);

% Its name before MiniZinc 2.6. Later versions still declare it, and 2.10 compiles no model unless it has a body.
predicate fzn_regular(array[int] of var int: xs, int: Q, set of int: S, array[int, int] of int: d, int: q0, set of int: F) =
    fzn_regular_set(xs, Q, S, d, q0, F);
