% Set variables become Booleans. Every other builtin on integers and Booleans is read as it is.
include "nosets.mzn";
