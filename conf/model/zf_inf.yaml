# Zero forcing with ideal DACs.
name: zf_inf
requires: [inverse]
