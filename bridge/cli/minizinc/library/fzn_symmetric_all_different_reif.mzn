% A value outside the index set makes b false. The reified form in MiniZinc's library accepts such a value.
predicate fzn_symmetric_all_different_reif(array[int] of var int: xs, var bool: b) =
    b <-> forall(i in index_set(xs))(exists(j in index_set(xs))(xs[i] = j /\ xs[j] = i));
