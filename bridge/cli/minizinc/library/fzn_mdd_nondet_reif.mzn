% A word that the diagram rejects makes b false. The reified form in MiniZinc's library forbids such a word.
% Node 1 is the root, and node 0 accepts.
predicate fzn_mdd_nondet_reif(
    array[int] of var int: xs, int: N, array[int] of int: level,
    int: E, array[int] of int: from, array[int] of set of int: label, array[int] of int: to, var bool: b
) =
    let {
        array[0..N] of var bool: accepts_rest;
    } in
        accepts_rest[0]
        /\ forall(node in 1..N)(
            accepts_rest[node] <-> exists(edge in 1..E where from[edge] = node)(
                xs[level[node]] in label[edge] /\ accepts_rest[to[edge]]
            )
        )
        /\ (b <-> accepts_rest[1]);
