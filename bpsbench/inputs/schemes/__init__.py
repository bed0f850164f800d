"""Protection schemes: from a table of from,to[,circuit],role,cost to the scheme on a grid."""
