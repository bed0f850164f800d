from bpsbench.machine_code import suited_to as suited_to
