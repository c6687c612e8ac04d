name: 3bit
