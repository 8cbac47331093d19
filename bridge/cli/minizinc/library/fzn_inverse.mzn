predicate arcsieve_inverse_from(array[int] of var int: f, array[int] of var int: g, int: first_of_f, int: first_of_g);

predicate fzn_inverse(array[int] of var int: f, array[int] of var int: invf) =
    if length(f) = 0 \/ length(invf) = 0 then
        length(f) = length(invf)
    else
        forall(image in f)(image in index_set(invf))
        /\ forall(origin in invf)(origin in index_set(f))
        /\ arcsieve_inverse_from(f, invf, min(index_set(f)), min(index_set(invf)))
    endif;
