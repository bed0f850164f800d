"""Whether a grid is feasible with some lines open: the AC optimal power flow (OPF)."""
