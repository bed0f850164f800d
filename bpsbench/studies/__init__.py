"""Studies built on solving: power flow, reconfiguration and the paper."""
