"""Matthews, Reno and Summers (2019), reproduced claim by claim."""
