name: 2bit
