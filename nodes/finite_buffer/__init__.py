"""Small Markov chains that overlap, and pass one another rates conditioned on what they share."""
