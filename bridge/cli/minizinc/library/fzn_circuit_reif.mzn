include "fzn_subcircuit.mzn";
include "fzn_subcircuit_reif.mzn";

% Without the case for an empty array, MiniZinc 2.6 crashes on one.
predicate fzn_circuit_reif(array[int] of var int: xs, var bool: b) =
    if length(xs) = 0 then
        b
    else
        b <-> (forall(node in index_set(xs))(xs[node] != node) /\ fzn_subcircuit(xs))
    endif;
