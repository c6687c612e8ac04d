# Wiener filter with ideal DACs.
name: wf_inf
