predicate arcsieve_subcircuit_from(array[int] of var int: xs, int: first);

predicate fzn_subcircuit(array[int] of var int: xs) =
    if length(xs) = 0 then
        true
    else
        forall(next in xs)(next in index_set(xs)) /\ arcsieve_subcircuit_from(xs, min(index_set(xs)))
    endif;
