# Maximum-ratio transmission with ideal DACs.
name: mrt_inf
