name: 4bit
