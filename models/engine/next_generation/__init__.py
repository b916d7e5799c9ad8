"""F and V as compiled code, since the driver needs `r_effective` within a step."""
