% A word with a symbol outside the alphabet makes b false. The reified form in MiniZinc 2.10's library forbids such a word.
predicate arcsieve_regular_set_reif(
    array[int] of var int: xs, int: Q, set of int: S, array[int] of int: d, int: q0, set of int: F, var bool: b
);

predicate fzn_regular_set_reif(
    array[int] of var int: xs, int: Q, set of int: S, array[int, int] of int: d, int: q0, set of int: F, var bool: b
) = arcsieve_regular_set_reif(xs, Q, S, array1d(d), q0, F, b);

% The reified form of the older name in fzn_regular_set.mzn.
predicate fzn_regular_reif(
    array[int] of var int: xs, int: Q, set of int: S, array[int, int] of int: d, int: q0, set of int: F, var bool: b
) = fzn_regular_set_reif(xs, Q, S, d, q0, F, b);
