from bpsbench.highs import LinearProgramme as LinearProgramme
