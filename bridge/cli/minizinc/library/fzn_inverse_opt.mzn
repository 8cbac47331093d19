% MiniZinc 2.6's own decomposition lets no item of the first array be absent.
predicate fzn_inverse_opt(array[int] of var opt int: f, array[int] of var opt int: g) =
    forall(i in index_set(f))(absent(f[i]) \/ deopt(f[i]) in index_set(g)) /\
    forall(j in index_set(g))(absent(g[j]) \/ deopt(g[j]) in index_set(f)) /\
    forall(i in index_set(f), j in index_set(g))(
        (occurs(f[i]) /\ deopt(f[i]) = j) <-> (occurs(g[j]) /\ deopt(g[j]) = i)
    );
