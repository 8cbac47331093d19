include "fzn_subcircuit.mzn";

predicate fzn_circuit(array[int] of var int: xs) = forall(node in index_set(xs))(xs[node] != node) /\ fzn_subcircuit(xs);
