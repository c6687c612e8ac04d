name: 1bit
