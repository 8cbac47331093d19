% A successor outside the index set makes b false.
predicate arcsieve_subcircuit_from_reif(array[int] of var int: xs, int: first, var bool: b);

predicate fzn_subcircuit_reif(array[int] of var int: xs, var bool: b) =
    if length(xs) = 0 then
        b
    else
        arcsieve_subcircuit_from_reif(xs, min(index_set(xs)), b)
    endif;
